// The `process` role: raw topic → each step in turn → events topic.

import { performance } from 'node:perf_hooks'
import { setImmediate as nextTurn } from 'node:timers/promises'
import type { Alteration, AuditEvent } from '../schemas/event.ts'
import { eventFormat } from '../schemas/event-format.ts'
import type { Processor } from './processor.ts'
import type { Bus } from './runtime/bus.ts'
import type { Called } from './runtime/call-each.ts'
import { type Batch, type RunningConsumer, runConsumer } from './runtime/consumer.ts'
import { type Failure, sendDeadLetters } from './runtime/dead-letters.ts'
import { type Decoded, decodeBatch } from './runtime/decode.ts'
import { chainGroup } from './runtime/group-names.ts'
import { countRedactions } from './runtime/metrics.ts'
import { createPendingEvents } from './runtime/pending-events.ts'

/** Takes some of a batch's events. What it returns neither as passed nor as failed is dropped. */
export type Step = (events: readonly Decoded<AuditEvent>[], batch: Batch) => Promise<Called<AuditEvent>>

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
    // Each batch costs five requests to Kafka, however small it is.
    lingerMs: 15,
    handle: (batch) => processBatch(bus, steps, batch),
  })
}

/** Events pass the steps a slice at a time, and are then bytes again, which spares the garbage collector. */
const sliceRecords = 200
/** Steps that wait for longer over a slice gain from more calls at once, and get the rest of the batch. */
const longestWaitMs = 20

async function processBatch(bus: Bus, steps: readonly Step[], batch: Batch): Promise<void> {
  const pending = createPendingEvents()
  const failures: Failure[] = []
  const alterations: Alteration[][] = []

  for (let start = 0, size = sliceRecords; start < batch.records.length; ) {
    const before = performance.eventLoopUtilization()
    const records = batch.records.slice(start, start + size)
    const events = await processSlice(bus, steps, { ...batch, records }, failures)
    pending.add(events)
    for (const { value } of events) if (value.altered) alterations.push(value.altered)
    // The first slice also waits for the directory of actors, which the others need not.
    const hasWaited = start > 0 && performance.eventLoopUtilization(before).idle > longestWaitMs
    start += size
    if (hasWaited) size = batch.records.length
    // Heartbeats get their turn.
    await nextTurn()
  }

  failures.push(...(await pending.publish(bus, bus.topics.events, batch.signal)))
  await sendDeadLetters(bus, batch, failures)
  countRedactions(alterations.flat())
}

async function processSlice(
  bus: Bus,
  steps: readonly Step[],
  slice: Batch,
  failures: Failure[],
): Promise<Decoded<AuditEvent>[]> {
  const read = await decodeBatch(bus, slice, eventFormat)
  let events = read.decoded
  failures.push(...read.failures)
  for (const step of steps) {
    const called = await step(events, slice)
    events = called.passed
    failures.push(...called.failures)
  }
  const receivedAt = new Date().toISOString()
  for (const { value: event } of events) event.receivedAt = receivedAt
  return events
}
