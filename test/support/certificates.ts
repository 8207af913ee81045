// X.509 certificates for tests, made in process: Node can sign but has no call that builds one.
import { generateKeyPairSync, type KeyObject, randomBytes, sign, X509Certificate } from 'node:crypto'

function der(tag: number, ...parts: Buffer[]): Buffer {
  const body = Buffer.concat(parts)
  const { length } = body
  const size = length < 128 ? [length] : length < 256 ? [0x81, length] : [0x82, length >> 8, length & 0xff]
  return Buffer.concat([Buffer.from([tag, ...size]), body])
}

const hex = (text: string) => Buffer.from(text, 'hex')
const sequence = (...parts: Buffer[]) => der(0x30, ...parts)
const commonName = (name: string) =>
  sequence(der(0x31, sequence(hex('0603550403'), der(0x0c, Buffer.from(name)))))
const daysFromNow = (days: number) =>
  der(
    0x17,
    Buffer.from(new Date(Date.now() + days * 86_400_000).toISOString().replace(/^\d\d|[-:T]|\.\d+/g, '')),
  )

const ecdsaWithSha256 = sequence(hex('06082a8648ce3d040302'))
const isAuthority = sequence(hex('0603551d13'), hex('0101ff'), der(0x04, sequence(hex('0101ff'))))
const isLoopback = sequence(hex('0603551d11'), der(0x04, sequence(hex('87047f000001'))))

export interface Identity {
  name: string
  cert: string
  key: string
  privateKey: KeyObject
}

/** A certificate for 127.0.0.1 that `issuer` signs; with no issuer, an authority. */
export function certify(name: string, issuer?: Identity): Identity {
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' })
  const signed = sequence(
    hex('a003020102'),
    der(0x02, hex('01'), randomBytes(8)),
    ecdsaWithSha256,
    commonName(issuer?.name ?? name),
    sequence(daysFromNow(-1), daysFromNow(1)),
    commonName(name),
    publicKey.export({ type: 'spki', format: 'der' }),
    der(0xa3, sequence(issuer ? isLoopback : isAuthority)),
  )
  const signature = der(0x03, hex('00'), sign('sha256', signed, issuer?.privateKey ?? privateKey))
  const cert = new X509Certificate(sequence(signed, ecdsaWithSha256, signature)).toString()
  return { name, cert, privateKey, key: privateKey.export({ type: 'pkcs8', format: 'pem' }).toString() }
}
