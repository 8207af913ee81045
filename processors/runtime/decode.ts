import { isRetriable } from '../../schemas/errors.ts'
import type { RecordFormat } from '../../schemas/wire.ts'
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
  format: Pick<RecordFormat<T>, 'read'>,
): Promise<{ decoded: Decoded<T>[]; failures: Failure[] }> {
  const decoded: Decoded<T>[] = []
  const failures: Failure[] = []
  for (const record of records) {
    try {
      let avro = bus.registry.decode(record.value)
      if (avro instanceof Promise) {
        avro = await avro.catch(() => waitOut(bus, signal, async () => bus.registry.decode(record.value)))
      }
      decoded.push({ record, value: format.read(avro) })
    } catch (error) {
      if (isRetriable(error)) throw error
      failures.push({ record, stage: 'decode', error })
    }
  }
  return { decoded, failures }
}
