// The `sink` role: events topic → ClickHouse.
import { AuditlineError, codeOf } from '../../schemas/errors.ts'
import { eventFormat } from '../../schemas/event-format.ts'
import type { Store } from '../../store/clickhouse.ts'
import type { LogEntry } from '../../store/event-log.ts'
import { type Bus, waitOut } from '../runtime/bus.ts'
import { type Batch, type IncomingRecord, type RunningConsumer, runConsumer } from '../runtime/consumer.ts'
import { type Failure, sendDeadLetters } from '../runtime/dead-letters.ts'
import { decodeBatch } from '../runtime/decode.ts'
import { createLogWriter, type LogWriter } from './log-writer.ts'

interface Entry extends LogEntry {
  record: IncomingRecord
}

export function sinkGroup(topicPrefix: string): string {
  return `${topicPrefix}.sink`
}

export function runSink(bus: Bus, store: Store): RunningConsumer {
  const writers = new Map<number, LogWriter>()
  return runConsumer(bus, {
    group: sinkGroup(bus.topicPrefix),
    topics: [bus.topics.events],
    // Each insert is a part that ClickHouse must merge.
    lingerMs: 25,
    async handle(batch) {
      const writer = writers.get(batch.partition) ?? createLogWriter(store, batch.partition)
      writers.set(batch.partition, writer)

      const { decoded, failures } = await decodeBatch(bus, batch, eventFormat)
      const entries = decoded.map(({ record, value: event }): Entry => {
        event.receivedAt ??= event.time
        return { record, event, offset: record.offset }
      })
      await sendDeadLetters(bus, batch, [...failures, ...(await storeEntries(bus, batch, writer, entries))])
    },
  })
}

/** Stores what can be stored. If ClickHouse refuses the data, halves the entries until the cause stands alone. */
async function storeEntries(bus: Bus, batch: Batch, writer: LogWriter, entries: Entry[]): Promise<Failure[]> {
  try {
    const conflicts = await waitOut(bus, batch.signal, () => writer.write(entries))
    return conflicts.map(({ record }) => ({ record, stage: 'store', error: idConflict }))
  } catch (error) {
    if (codeOf(error) !== 'store_refused') throw error
    if (entries.length <= 1) return entries.map(({ record }) => ({ record, stage: 'store', error }))
    const half = entries.length >> 1
    const failures = await storeEntries(bus, batch, writer, entries.slice(0, half))
    return failures.concat(await storeEntries(bus, batch, writer, entries.slice(half)))
  }
}

const idConflict = new AuditlineError(
  'id_conflict',
  'A different event of this tenant is stored under this id.',
)
