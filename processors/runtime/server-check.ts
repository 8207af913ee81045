import type { Logger } from 'pino'
import { messageOf } from '../../schemas/errors.ts'
import type { RunningConsumer } from './consumer.ts'
import { isStuck, noteWait } from './outages.ts'
import { repeat } from './repeat.ts'

const intervalMs = 2000

/** Ready while `check` resolves. An idle consumer calls no server but Kafka, and so would not know. */
export function checkServer(log: Logger, check: () => Promise<unknown>): RunningConsumer {
  const stopping = new AbortController()
  const { signal } = stopping
  let answers: boolean | undefined
  void repeat(intervalMs, signal, async () => {
    try {
      await noteWait(signal, check)
      answers = true
    } catch (error) {
      if (answers !== false && !signal.aborted) log.warn(`Not ready: ${messageOf(error)}`)
      answers = false
    }
  })
  return { isReady: () => answers === true && !isStuck(signal), stop: async () => stopping.abort() }
}
