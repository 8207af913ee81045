// Version 1 of the spool's files, as docs/outages.md describes it. Every later release must read it.
import { randomBytes } from 'node:crypto'
import { crc32 } from 'node:zlib'
import type { AuditEvent } from '../../schemas/event.ts'

export interface SpoolName {
  /** When the file was begun, in epoch milliseconds. */
  time: number
  /** Whether it holds lines that could not be delivered. */
  isKept: boolean
}

/** A name that no file has had before. */
export function newName({ time, isKept }: SpoolName): string {
  const kind = isKept ? '.kept' : ''
  return `${String(time).padStart(15, '0')}-${randomBytes(8).toString('hex')}${kind}.v1.spool`
}

/** Undefined for a file of another version. */
export function parseName(name: string): SpoolName | undefined {
  const match = /^(\d{15})-[0-9a-f]{16}(\.kept)?\.v1\.spool$/.exec(name)
  return match ? { time: Number(match[1]), isKept: match[2] !== undefined } : undefined
}

export function isSpoolFile(name: string): boolean {
  return /\.v\d+\.spool$/.test(name)
}

const newline = 0x0a
const prefixBytes = 9

function prefixOf(json: string | Buffer): string {
  return `${crc32(json).toString(16).padStart(8, '0')} `
}

export function toLine(event: AuditEvent): Buffer {
  const json = JSON.stringify(event)
  return Buffer.from(`${prefixOf(json)}${json}\n`)
}

/** Undefined if the line is damaged. */
export function fromLine(line: Buffer): AuditEvent | undefined {
  const json = line.subarray(prefixBytes, -1)
  return line.toString('latin1', 0, prefixBytes) === prefixOf(json) ? JSON.parse(json.toString()) : undefined
}

/** Each whole line. What follows the last is a write that was cut short, for which no `emit` resolved. */
export function* linesOf(bytes: Buffer): Generator<Buffer> {
  let start = 0
  for (let end = bytes.indexOf(newline); end !== -1; end = bytes.indexOf(newline, start)) {
    yield bytes.subarray(start, end + 1)
    start = end + 1
  }
}
