// The address of the client, behind proxies or not.
import { BlockList, isIP, isIPv6 } from 'node:net'
import { AuditlineError } from '../../schemas/errors.ts'

/** Whether to believe the peer at `address`, which is `hop` proxies away. */
export type Trust = (address: string | undefined, hop: number) => boolean

/** A bare address, without port, brackets or zone, and IPv4 as such. Undefined if `text` is none. */
export function plainAddress(text: string | undefined): string | undefined {
  if (text === undefined || isIP(text) === 4) return text
  const bare = text.trim().replace(/^\[(.*)\](?::\d+)?$|^([\d.]+):\d+$/, '$1$2')
  const address = bare.replace(/%.*/, '').replace(/^::ffff:(?=\d+\.)/i, '')
  if (!isIPv6(address)) return isIP(address) ? address : undefined

  const canonical = new URL(`http://[${address}]`).hostname.slice(1, -1)
  const mapped = /^::ffff:(\w+):(\w+)$/.exec(canonical)
  if (!mapped) return canonical
  const halves = mapped.slice(1).map((half) => Number.parseInt(half, 16))
  return halves.flatMap((half) => [half >> 8, half & 255]).join('.')
}

export function compileTrust(proxies: readonly string[] | number): Trust {
  if (typeof proxies === 'number') return (_address, hop) => hop < proxies

  const ranges = new BlockList()
  try {
    for (const proxy of proxies) {
      const [given, bits] = proxy.split('/')
      const address = plainAddress(given) ?? ''
      if (bits === undefined) ranges.addAddress(address, familyOf(address))
      else ranges.addSubnet(address, Number.parseInt(bits, 10), familyOf(address))
    }
  } catch {
    const problem = "trustProxy must be a number of proxies, or a list such as ['10.0.0.0/8', '::1']."
    throw new AuditlineError('invalid_setting', problem)
  }
  return (address) => address !== undefined && ranges.check(address, familyOf(address))
}

function familyOf(address: string): 'ipv4' | 'ipv6' {
  return isIPv6(address) ? 'ipv6' : 'ipv4'
}

/** Walks X-Forwarded-For from the peer outwards, and stops at the first address that is not trusted. */
export function clientAddress(
  peer: string | undefined,
  forwardedFor: string,
  trust: Trust,
): string | undefined {
  let address = peer
  for (const [hop, entry] of forwardedFor.split(',').reverse().entries()) {
    const next = trust(address, hop) ? plainAddress(entry) : undefined
    if (next === undefined) break
    address = next
  }
  return address
}
