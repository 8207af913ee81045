// The `process` role: raw topic → each step in turn → events topic.
import type { AuditEvent } from '../schemas/event.ts'
import { eventFormat } from '../schemas/event-format.ts'
import type { Processor } from './processor.ts'
import type { Bus } from './runtime/bus.ts'
import type { Called } from './runtime/call-each.ts'
import { type Batch, type RunningConsumer, runConsumer } from './runtime/consumer.ts'
import { sendDeadLetters } from './runtime/dead-letters.ts'
import { type Decoded, decodeBatch } from './runtime/decode.ts'
import { publishEvents } from './runtime/derived-events.ts'
import { countRedactions } from './runtime/metrics.ts'

/** Takes a batch's events. What it returns neither as passed nor as failed is dropped. */
export type Step = (events: readonly Decoded<AuditEvent>[], batch: Batch) => Promise<Called<AuditEvent>>

export function chainGroup(topicPrefix: string): string {
  return `${topicPrefix}.process`
}

export function builtInStep(processor: Processor): Step {
  return async (events, { signal }) => {
    await processor.prepare?.(
      events.map(({ value }) => value),
      signal,
    )
    const called: Called<AuditEvent> = { passed: [], failures: [] }
    for (const item of events) {
      try {
        processor.process(item.value)
        called.passed.push(item)
      } catch (error) {
        called.failures.push({ record: item.record, stage: processor.name, error })
      }
    }
    return called
  }
}

export function runChain(bus: Bus, steps: readonly Step[]): RunningConsumer {
  return runConsumer(bus, {
    group: chainGroup(bus.topicPrefix),
    topics: [bus.topics.raw],
    isOnWayToStore: true,
    handle: (batch) => processBatch(bus, steps, batch),
  })
}

async function processBatch(bus: Bus, steps: readonly Step[], batch: Batch): Promise<void> {
  const { decoded, failures } = await decodeBatch(bus, batch, eventFormat)
  let events = decoded
  for (const step of steps) {
    const called = await step(events, batch)
    events = called.passed
    failures.push(...called.failures)
  }

  const receivedAt = new Date().toISOString()
  for (const { value: event } of events) event.receivedAt = receivedAt
  failures.push(...(await publishEvents(bus, bus.topics.events, events, batch.signal)))
  await sendDeadLetters(bus, batch, failures)
  countRedactions(events.map(({ value }) => value))
}
