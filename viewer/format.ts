// Numbers and times, as the reader's locale and time zone write them.
type Time = string | number

function timeFormat(options: Intl.DateTimeFormatOptions): (time: Time) => string {
  const format = new Intl.DateTimeFormat(undefined, { ...options, hourCycle: 'h23' })
  return (time) => (Number.isNaN(new Date(time).getTime()) ? String(time) : format.format(new Date(time)))
}

const date = { year: 'numeric', month: 'short', day: 'numeric' } as const
const minute = { hour: '2-digit', minute: '2-digit' } as const

export const formatMinute = timeFormat(minute)
export const formatClock = timeFormat({ ...minute, second: '2-digit' })
export const formatDay = timeFormat({ ...date, weekday: 'short' })
export const formatShortDate = timeFormat({ month: 'short', day: 'numeric' })
export const formatMonth = timeFormat({ year: 'numeric', month: 'short' })
export const formatDateTime = timeFormat({ ...date, ...minute })
export const formatMoment = timeFormat({ ...date, ...minute, second: '2-digit', timeZoneName: 'short' })
export const formatCount = new Intl.NumberFormat().format
export const formatCompact = new Intl.NumberFormat(undefined, { notation: 'compact' }).format

const days = new Intl.DateTimeFormat(undefined, date)
const minutes = new Intl.DateTimeFormat(undefined, { ...date, ...minute, hourCycle: 'h23' })

/** The time from `start` up to `end`. Whole days are named without the clock. */
export function formatSpan(start: number, end: number): string {
  const isWholeDays = [start, end].every((time) => new Date(time).setHours(0, 0, 0, 0) === time)
  return isWholeDays ? days.formatRange(start, end - 1) : minutes.formatRange(start, end)
}

export function counted(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 ? '' : 's'}`
}

/** A time as a `datetime-local` input holds it, or nothing if it is none. */
export function toLocalInput(time: Time | undefined): string {
  const moment = new Date(time ?? Number.NaN)
  if (Number.isNaN(moment.getTime())) return ''
  return new Date(moment.getTime() - moment.getTimezoneOffset() * 60_000).toISOString().slice(0, 19)
}

export function fromLocalInput(value: string): string | undefined {
  const moment = new Date(value)
  return Number.isNaN(moment.getTime()) ? undefined : moment.toISOString()
}

export function joined(parts: readonly (string | false | undefined)[], separator = ' · '): string {
  return parts.filter(Boolean).join(separator)
}
