import kafkajs, { type Producer } from 'kafkajs'
import { createKafka, type KafkaConnection, kafkaError, keepingAlive } from './client.ts'

export interface OutgoingRecord {
  key: string | Buffer | null
  value: Buffer | null
}

export interface KafkaSender {
  /** One attempt to have `records` accepted with `acks=all`. Keep them within `batchBytes`. */
  send(topic: string, records: readonly OutgoingRecord[]): Promise<void>
  close(): Promise<void>
}

/** Under a broker's default `message.max.bytes`, so only a single large record can be refused. */
export const batchBytes = 900_000

/** What a record adds to a batch, framing included. */
export function sizeOf({ key, value }: OutgoingRecord): number {
  return Buffer.byteLength(key ?? '') + (value?.length ?? 0) + 24
}

/** Splits in order into runs of at most `batchBytes`. A larger record stands alone. */
export function* inBatches<T extends OutgoingRecord>(records: Iterable<T>): Generator<T[]> {
  let batch: T[] = []
  let bytes = 0
  for (const record of records) {
    const size = sizeOf(record)
    if (batch.length > 0 && bytes + size > batchBytes) {
      yield batch
      batch = []
      bytes = 0
    }
    batch.push(record)
    bytes += size
  }
  if (batch.length > 0) yield batch
}

/**
 * A producer that connects on first use. kafkajs's idempotent mode can make a broker drop a batch that it
 * never stored, so this keeps one send in flight, starts afresh after a failure, and leaves retries to the
 * caller. The sink drops the repeats that follow.
 */
export function createKafkaSender(connection: KafkaConnection, compression: 'GZIP' | 'LZ4'): KafkaSender {
  let producer: Producer | undefined
  let previous: Promise<unknown> = Promise.resolve()

  function inTurn(work: () => Promise<void>): Promise<void> {
    const result = previous.then(work)
    previous = result.catch(() => {})
    return keepingAlive(result)
  }

  async function disconnect(): Promise<void> {
    const closing = producer
    producer = undefined
    await closing?.disconnect().catch(() => {})
  }

  async function send(topic: string, records: readonly OutgoingRecord[]): Promise<void> {
    try {
      if (!producer) {
        producer = createKafka(connection).producer({
          allowAutoTopicCreation: false,
          createPartitioner: kafkajs.Partitioners.DefaultPartitioner,
        })
        await producer.connect()
      }
      const messages = records.map(({ key, value }) => ({ key, value }))
      await producer.send({ topic, messages, acks: -1, compression: kafkajs.CompressionTypes[compression] })
    } catch (error) {
      await disconnect()
      throw kafkaError(error, connection)
    }
  }

  return {
    send: (topic, records) => inTurn(() => send(topic, records)),
    close: () => inTurn(disconnect),
  }
}
