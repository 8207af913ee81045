const unitMs: Record<string, number> = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000, w: 604_800_000 }

/** A time in the URL, in epoch milliseconds. The API reads the text itself; this is for showing it. */
export function timeOf(text: string | undefined, now = Date.now()): number | undefined {
  if (text === undefined) return undefined
  if (text === 'now') return now
  const [, amount, unit = ''] = /^(?:now)?-(\d+)([smhdw])$/.exec(text) ?? []
  const ago = amount ? now - Number(amount) * (unitMs[unit] ?? 0) : undefined
  const time = new Date(ago ?? (/^\d+$/.test(text) ? Number(text) : text)).getTime()
  return Number.isNaN(time) ? undefined : time
}
