import { randomInt, randomUUID } from 'node:crypto'

const counterLimit = 2 ** 26
const hexBytes = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, '0'))
let lastMs = 0
let timeText = ''
let counter = 0

function fourDigits(value: number): string {
  return `${hexBytes[value >> 8]}${hexBytes[value & 0xff]}`
}

/** A UUIDv7 (RFC 9562). A counter makes the ids of one process sort in the order they were made. */
export function newEventId(): string {
  const now = Date.now()
  counter += 1
  if (now > lastMs || counter === counterLimit) {
    lastMs = Math.max(now, lastMs + 1)
    counter = randomInt(counterLimit / 2)
    const ms = lastMs.toString(16).padStart(12, '0')
    timeText = `${ms.slice(0, 8)}-${ms.slice(8)}`
  }
  const versionAndHighBits = fourDigits(0x7000 | (counter >> 14))
  const variantAndLowBits = fourDigits(0x8000 | (counter & 0x3fff))
  return `${timeText}-${versionAndHighBits}-${variantAndLowBits}${randomUUID().slice(23)}`
}
