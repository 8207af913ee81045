// A dead letter goes back to its own group, and to nobody else, through a topic that only that group reads.
import { deadLetterFormat } from '../../schemas/dead-letter.ts'
import type { Bus } from './bus.ts'
import { type Batch, type ConsumerOptions, type RunningConsumer, runConsumer } from './consumer.ts'
import { sendDeadLetters } from './dead-letters.ts'
import { decodeBatch } from './decode.ts'

/** Without a group, the start of every such name. */
export function replayTopic({ topicPrefix }: Pick<Bus, 'topicPrefix'>, group = ''): string {
  return `${topicPrefix}.replay.${group}`
}

/** `runConsumer`, except that `handle` also gets the group's replayed records, as they first were. */
export function runWithReplays(bus: Bus, options: ConsumerOptions): RunningConsumer {
  const replays = replayTopic(bus, options.group)

  async function handleReplays(batch: Batch): Promise<void> {
    const { decoded, failures } = await decodeBatch(bus, batch, deadLetterFormat)
    const originals: Batch[] = []
    for (const { value: letter } of decoded) {
      const { topic, partition, offset, key, value, timestamp, headers } = letter
      const record = { offset, key, value, timestamp, headers }
      const last = originals.at(-1)
      if (last?.topic === topic && last.partition === partition) last.records.push(record)
      else originals.push({ ...batch, topic, partition, records: [record] })
    }
    for (const original of originals) await options.handle(original)
    await sendDeadLetters(bus, batch, failures)
  }

  return runConsumer(bus, {
    ...options,
    alsoReads: (topic) => topic === replays || (options.alsoReads?.(topic) ?? false),
    handle: (batch) => (batch.topic === replays ? handleReplays(batch) : options.handle(batch)),
  })
}
