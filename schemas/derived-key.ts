import { hkdfSync } from 'node:crypto'

/** A 32-byte key for one purpose, from the pipeline's `secret`. It says nothing of the keys for others. */
export function deriveKey(secret: string, purpose: string): Buffer {
  return Buffer.from(hkdfSync('sha256', secret, '', `auditline ${purpose}`, 32))
}
