import { z } from 'zod'
import type { Place } from '../store/event-pages.ts'

const placeTuple = z.tuple([z.int(), z.string(), z.string()])

export function cursorOf({ time, id, tenant }: Place): string {
  return Buffer.from(JSON.stringify([time, id, tenant])).toString('base64url')
}

export const cursorParameter = z.string().transform((cursor, context): Place => {
  try {
    const [time, id, tenant] = placeTuple.parse(JSON.parse(Buffer.from(cursor, 'base64url').toString()))
    return { time, id, tenant }
  } catch {
    context.addIssue('Use the nextCursor of an earlier page, unchanged')
    return z.NEVER
  }
})
