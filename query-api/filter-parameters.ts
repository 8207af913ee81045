import { z } from 'zod'
import { outcomes } from '../schemas/event.ts'
import { limits } from '../schemas/limits.ts'
import { earliestTime, latestTime, parseIsoTime } from '../schemas/time.ts'

export const nameParameter = z.string().min(1).max(limits.nameLength)

const timeParameter = z.string().transform((text, context) => {
  // An unescaped plus in a query arrives as a space.
  const ms = /^\d{1,15}$/.test(text) ? Number(text) : parseIsoTime(text.replace(/ (\d\d:?\d\d)$/, '+$1'))
  if (ms !== undefined) return Math.min(Math.max(ms, earliestTime), latestTime)
  context.addIssue('Use ISO 8601 with a zone, a date, or epoch milliseconds')
  return z.NEVER
})

/** The parameters that narrow events, on every route that reads them. */
export const filterParameters = z.strictObject({
  tenant: nameParameter.optional(),
  actor: nameParameter.optional(),
  targetType: nameParameter.optional(),
  targetId: nameParameter.optional(),
  action: nameParameter.optional(),
  outcome: z.enum(outcomes).optional(),
  ip: nameParameter.optional(),
  from: timeParameter.optional(),
  to: timeParameter.optional(),
})
