import { setImmediate as nextTurn } from 'node:timers/promises'
import { isRetriable } from '../../schemas/errors.ts'
import { type Bus, waitOut } from './bus.ts'
import type { Batch, IncomingRecord } from './consumer.ts'
import type { Failure } from './dead-letters.ts'

export interface Decoded<T> {
  record: IncomingRecord
  value: T
}

/** Decodes a batch. A registry outage is waited out; only bytes that can never decode are failures. */
export async function decodeBatch<T>(
  bus: Bus,
  { records, signal }: Pick<Batch, 'records' | 'signal'>,
  format: { read(avro: unknown, record: IncomingRecord): T },
): Promise<{ decoded: Decoded<T>[]; failures: Failure[] }> {
  const decoded: Decoded<T>[] = []
  const failures: Failure[] = []
  for (const record of records) {
    // Heartbeats, and the answers that another batch waits for, get their turn.
    if (decoded.length % 200 === 199) await nextTurn()
    try {
      let avro = bus.registry.decode(record.value)
      if (avro instanceof Promise) {
        avro = await avro.catch(() => waitOut(bus, signal, async () => bus.registry.decode(record.value)))
      }
      decoded.push({ record, value: format.read(avro, record) })
    } catch (error) {
      if (isRetriable(error)) throw error
      failures.push({ record, stage: 'decode', error })
    }
  }
  return { decoded, failures }
}
