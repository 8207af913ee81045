// The `process` role: raw topic → each processor in turn → events topic.
import { eventFormat } from '../schemas/event-format.ts'
import { eventKey } from '../schemas/topics.ts'
import type { Processor } from './processor.ts'
import type { Bus } from './runtime/bus.ts'
import { type Batch, type IncomingRecord, type RunningConsumer, runConsumer } from './runtime/consumer.ts'
import { sendDeadLetters } from './runtime/dead-letters.ts'
import { decodeBatch } from './runtime/decode.ts'
import { publish } from './runtime/publish.ts'

export function chainGroup(topicPrefix: string): string {
  return `${topicPrefix}.process`
}

export function runChain(bus: Bus, processors: readonly Processor[]): RunningConsumer {
  return runConsumer(bus, {
    group: chainGroup(bus.topicPrefix),
    topics: [bus.topics.raw],
    handle: (batch) => processBatch(bus, processors, batch),
  })
}

async function processBatch(bus: Bus, processors: readonly Processor[], batch: Batch): Promise<void> {
  const { decoded, failures } = await decodeBatch(bus, batch, eventFormat)
  const events = decoded.map(({ value }) => value)
  for (const processor of processors) await processor.prepare?.(events, batch.signal)

  const receivedAt = new Date().toISOString()
  const records: { key: string; value: Buffer; from: IncomingRecord }[] = []
  for (const { record, value: event } of decoded) {
    let stage = ''
    try {
      event.receivedAt = receivedAt
      for (const processor of processors) {
        stage = processor.name
        processor.process(event)
      }
      stage = 'publish'
      records.push({ key: eventKey(event), value: eventFormat.encode(event), from: record })
    } catch (error) {
      failures.push({ record, stage, error })
    }
  }

  await publish(bus, {
    topic: bus.topics.events,
    schema: eventFormat.schema,
    records,
    signal: batch.signal,
    onRefused: ({ from }, error) => failures.push({ record: from, stage: 'publish', error }),
  })
  await sendDeadLetters(bus, batch, failures)
}
