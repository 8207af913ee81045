const isoTime =
  /^(\d{4})-(\d\d)-(\d\d)(?:[T ](\d\d:\d\d)(:\d\d)?(?:[.,](\d{1,9}))? ?(?:Z|UTC|([+-]\d\d)(?::?(\d\d))?))?$/i

/**
 * The epoch milliseconds of an ISO 8601 time with a zone, or of a plain date (midnight UTC).
 * Anything else is undefined: a time without a zone means different moments on different machines.
 */
export function parseIsoTime(text: string): number | undefined {
  const match = isoTime.exec(text)
  if (!match) return undefined
  const [, year, month, day, clock = '00:00', seconds = ':00', fraction = '', hours = '+00', minutes = '00'] =
    match

  // Date.parse would take 30 February for 2 March.
  const date = `${year}-${month}-${day}`
  if (Number(day) > 28 && new Date(date).getUTCDate() !== Number(day)) return undefined

  const ms = Date.parse(
    `${date}T${clock}${seconds}.${fraction.padEnd(3, '0').slice(0, 3)}${hours}:${minutes}`,
  )
  return Number.isNaN(ms) ? undefined : ms
}

/** The span of times that every supported ClickHouse version can store. */
export const earliestTime = Date.parse('1900-01-01T00:00:00.000Z')
export const latestTime = Date.parse('2299-12-31T23:59:59.999Z')

const dayMs = 86_400_000
const twoDigits = Array.from({ length: 100 }, (_, n) => String(n).padStart(2, '0'))
const dates = new Map<number, string>()

/** As `toISOString`, for the times that can be stored, but faster. */
export function isoTimeOf(time: number): string {
  const whole = Math.trunc(time)
  const day = Math.floor(whole / dayMs)
  const date = dates.get(day) ?? new Date(whole).toISOString().slice(0, 11)
  if (dates.size < 1000) dates.set(day, date)
  const ms = whole - day * dayMs
  const two = (unit: number, base: number): string | undefined => twoDigits[Math.floor(ms / unit) % base]
  return `${date}${two(3_600_000, 24)}:${two(60_000, 60)}:${two(1000, 60)}.${two(10, 100)}${ms % 10}Z`
}
