import { afterEach, expect, test, vi } from 'vitest'
import { bucketsOf, stepFor } from './buckets.ts'

afterEach(() => vi.unstubAllEnvs())

const hourMs = 3_600_000
const zones = ['UTC', 'Europe/Berlin', 'Asia/Kathmandu', 'America/Santiago']
// The clocks change in Berlin on the first two days, and at midnight in Santiago on the third.
const starts = ['2026-03-28T23:10:00Z', '2026-10-24T23:10:00Z', '2026-09-06T02:10:00Z'].map(Date.parse)

test.for(zones)('in %s, bars leave no gap and count each row once', (zone) => {
  vi.stubEnv('TZ', zone)
  for (const from of starts) {
    for (const hours of [0.1, 4, 60, 400, 2000, 90_000, 2_000_000]) {
      const to = from + hours * hourMs
      const rows = [from, (from + to) / 2, to - 1].map((time) => ({
        time: new Date(time).toISOString(),
        outcome: 'denied',
        count: 2,
      }))
      const bars = bucketsOf(rows, from, to, stepFor(from, to))

      expect(bars.slice(1).map(({ start }) => start)).toEqual(bars.slice(0, -1).map(({ end }) => end))
      expect(bars[0].start).toBeLessThanOrEqual(from)
      expect(bars.at(-1).end).toBeGreaterThanOrEqual(to)
      expect(bars.length).toBeLessThanOrEqual(92)
      expect(bars.reduce((sum, { denied }) => sum + denied, 0)).toBe(6)
    }
  }
})
