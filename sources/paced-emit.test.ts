import { setImmediate as nextTurn } from 'node:timers/promises'
import { expect, test } from 'vitest'
import { normalizeEvent } from '../schemas/normalize.ts'
import { pacedEmit } from './paced-emit.ts'

test.each([
  ['small', 0, 10_000, 4000],
  ['large', 500_000, 50, 18],
])('only so many %s events wait at once', async (_, length, count, most) => {
  const event = normalizeEvent({ action: 'a', message: 'x'.repeat(length) })
  let [waiting, peak, accepted] = [0, 0, 0]
  const output = pacedEmit(async () => {
    peak = Math.max(peak, ++waiting)
    await nextTurn()
    waiting -= 1
    accepted += 1
  })
  for (let sent = 0; sent < count; sent++) await output.send(event)
  await output.finish()
  expect([peak, accepted]).toEqual([most, count])
})

test('an event that is not accepted stops the rest', async () => {
  const event = normalizeEvent({ action: 'a' })
  const output = pacedEmit(() => Promise.reject(new Error('down')))
  await output.send(event)
  await expect(output.finish()).rejects.toThrow('down')
  await expect(output.send(event)).rejects.toThrow('down')
})
