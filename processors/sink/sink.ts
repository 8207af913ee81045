// The `sink` role: events topic → ClickHouse, sealed in the ledger.
import type { PublicKey, SigningKey } from '../../ledger/note.ts'
import { inPartOrder } from '../../ledger/parts.ts'
import { AuditlineError, codeOf } from '../../schemas/errors.ts'
import type { AuditEvent } from '../../schemas/event.ts'
import { eventFormat } from '../../schemas/event-format.ts'
import type { Store } from '../../store/clickhouse.ts'
import { type Bus, waitOut } from '../runtime/bus.ts'
import { type Batch, type IncomingRecord, type RunningConsumer, runConsumer } from '../runtime/consumer.ts'
import { type Failure, sendDeadLetters } from '../runtime/dead-letters.ts'
import { decodeBatch } from '../runtime/decode.ts'
import { createForgetting } from './forgetting.ts'
import { sinkGroup } from './log-state.ts'
import { createLogWriter, type LogEntry, type LogWriter } from './log-writer.ts'
import { disarmFalseRecord } from './own-records.ts'
import type { LedgerSecrets } from './secrets.ts'
import { startSigner } from './signer.ts'

export { sinkGroup }

export interface SinkOptions {
  store: Store
  secrets: LedgerSecrets
  signingKey: SigningKey
  /** Every key that has signed this ledger. */
  publicKeys: readonly PublicKey[]
}

interface Entry extends LogEntry {
  record: IncomingRecord
}

export function runSink(bus: Bus, { store, secrets, signingKey, publicKeys }: SinkOptions): RunningConsumer {
  const sources = { bus, store, mac: secrets.logState, keys: publicKeys }
  const signer = startSigner(sources, signingKey)
  const forgetting = createForgetting(store, secrets, bus.log)
  const writers = new Map<number, { generation: number; writer: LogWriter }>()

  function writerFor({ partition, generation }: Batch): LogWriter {
    const known = writers.get(partition)
    const writer = known?.generation === generation ? known.writer : createLogWriter(sources, partition)
    writers.set(partition, { generation, writer })
    return writer
  }

  function prepare(event: AuditEvent): AuditEvent {
    event.receivedAt ??= event.time
    event.erased &&= inPartOrder(event.erased)
    disarmFalseRecord(event, secrets.record)
    return forgetting.apply(event)
  }

  const consumer = runConsumer(bus, {
    group: sinkGroup(bus.topicPrefix),
    topics: [bus.topics.events],
    isOnWayToStore: true,
    // Each insert is a part that ClickHouse must merge.
    lingerMs: 25,
    async handle(batch) {
      const { decoded, failures } = await decodeBatch(bus, batch, eventFormat)
      await waitOut(bus, batch.signal, forgetting.refresh)
      const entries = decoded.map(({ record, value }) => ({
        record,
        event: prepare(value),
        offset: record.offset,
      }))

      const writer = writerFor(batch)
      await sendDeadLetters(bus, batch, [...failures, ...(await storeEntries(bus, batch, writer, entries))])
      signer.wake()
      return writer.state()
    },
  })

  return { ...consumer, stop: () => consumer.stop().finally(signer.stop) }
}

/** Stores what can be stored. If ClickHouse refuses the data, halves the entries until the cause stands alone. */
async function storeEntries(bus: Bus, batch: Batch, writer: LogWriter, entries: Entry[]): Promise<Failure[]> {
  const write = (some: Entry[]): Promise<Entry[]> =>
    waitOut(bus, batch.signal, () => writer.write(some, batch.signal))
  try {
    return (await write(entries)).map(({ record }) => ({ record, stage: 'store', error: idConflict }))
  } catch (error) {
    if (codeOf(error) !== 'store_refused' || entries.length === 0) throw error
    if (entries.length === 1) {
      // The failure cost the writer its state, which the commit needs.
      await write([])
      return entries.map(({ record }) => ({ record, stage: 'store', error }))
    }
    const half = entries.length >> 1
    const failures = await storeEntries(bus, batch, writer, entries.slice(0, half))
    return failures.concat(await storeEntries(bus, batch, writer, entries.slice(half)))
  }
}

const idConflict = new AuditlineError(
  'id_conflict',
  'A different event of this tenant is stored under this id.',
)
