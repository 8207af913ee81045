import { readFileSync } from 'node:fs'
import { describe, expect, test } from 'vitest'
import { lacksSharedData, sharedData } from '../../test/support/needs.ts'
import { locateAddresses } from './locate.ts'

test('a file that is no database is refused at the start', async () => {
  await expect(locateAddresses(['package.json'])).rejects.toThrow(/package.json cannot be read as/)
})

describe.skipIf(lacksSharedData())("with MaxMind's test databases", () => {
  async function locator() {
    const processor = await locateAddresses(
      ['City', 'ASN'].map((kind) => sharedData(`geoip/GeoLite2-${kind}-Test.mmdb`)),
    )
    return (source) => {
      processor.process({ source })
      return source
    }
  }
  const networksOf = (kind) =>
    JSON.parse(readFileSync(sharedData(`geoip/GeoLite2-${kind}-Test.json`), 'utf8'))
      .flatMap(Object.entries)
      .map(([network, record]) => [network.split('/')[0], record])

  test('the first address of each network has the place that the database was built from', async () => {
    const locate = await locator()
    expect(networksOf('City')).toHaveLength(242)
    for (const [ip, { country, city, location, subdivisions }] of networksOf('City')) {
      const found = locate({ ip })
      expect([found.country, found.region, found.city, found.latitude, found.longitude], ip).toEqual([
        country?.iso_code,
        subdivisions?.[0].names.en,
        city?.names.en,
        location?.latitude,
        location?.longitude,
      ])
    }
  })

  test('and its network', async () => {
    const locate = await locator()
    expect(networksOf('ASN')).toHaveLength(720)
    for (const [ip, record] of networksOf('ASN')) {
      const { asn, network } = locate({ ip })
      expect([asn, network], ip).toEqual([
        record.autonomous_system_number,
        record.autonomous_system_organization,
      ])
    }
  })

  test('what the producer said wins, and nothing at odds with it is added', async () => {
    const locate = await locator()
    const [[ip]] = networksOf('City')
    const whole = locate({ ip })
    expect(locate({ ip, country: whole.country })).toEqual(whole)
    expect(locate({ ip, country: 'AQ' })).toEqual({ ip, country: 'AQ' })
    expect(locate({ ip: `::ffff:${ip}` }).city).toBe(whole.city)
  })

  test.each(['10.0.0.1', '::1', 'unknown', 'ec2.amazonaws.com', '2.125.160', '1'.repeat(2000)])(
    'an address that is private, or none, gets nothing: %#',
    async (ip) => expect((await locator())({ ip })).toEqual({ ip }),
  )
})
