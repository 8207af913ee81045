// Runs a consumer group, batch by batch, at least once. The one place that makes a kafkajs consumer.
import { setTimeout as sleep } from 'node:timers/promises'
import type { EachBatchPayload, KafkaMessage } from 'kafkajs'
import { createKafka, kafkaError, keepingAlive } from '../../producer-sdk/kafka/client.ts'
import { isRetriable, messageOf } from '../../schemas/errors.ts'
import type { Bus } from './bus.ts'

export interface IncomingRecord {
  offset: number
  key: Buffer | null
  value: Buffer | null
}

/** Consecutive records of one partition. */
export interface Batch {
  group: string
  topic: string
  partition: number
  records: IncomingRecord[]
  /** The offset after this batch. It can pass the last record's, over markers that consumers never see. */
  nextOffset: number
  /** Aborts when the consumer stops or loses the partition. Waits must end then; work may finish. */
  signal: AbortSignal
}

export interface ConsumerOptions {
  group: string
  topics: (string | RegExp)[]
  /** Where a group that has no committed offset starts. Default: the beginning. */
  from?: 'beginning' | 'now'
  /** Whether progress is committed. Default: true. */
  commit?: boolean
  /** A pause after a batch that reached the end of its partition, so that a trickle forms batches. */
  lingerMs?: number
  /** The batch is committed once this resolves. If it throws, the batch is offered again. */
  handle(batch: Batch): Promise<void>
}

export interface RunningConsumer {
  /** Whether it is a member of its group now. */
  isReady(): boolean
  /** Finishes the batch in hand, and leaves the group. */
  stop(): Promise<void>
}

const heartbeatMs = 1000
const sessionTimeoutMs = 8000
const restartDelayMs = 300
/** A fetch is limited in compressed bytes, so it is cut again by what it holds. */
const mostRecords = 6000
const mostBytes = 8 * 1024 * 1024

export function runConsumer(bus: Bus, options: ConsumerOptions): RunningConsumer {
  const log = bus.log.child({ group: options.group })
  const stopping = new AbortController()
  let ready = false

  /** Joins the group, and resolves on stop or rejects on any failure. */
  async function session(): Promise<void> {
    const consumer = createKafka(bus.connection).consumer({
      groupId: options.group,
      sessionTimeout: sessionTimeoutMs,
      heartbeatInterval: heartbeatMs,
      maxWaitTimeInMs: heartbeatMs,
      metadataMaxAge: 30_000,
      allowAutoTopicCreation: false,
      retry: { retries: 3, initialRetryTime: 100, restartOnFailure: async () => false },
    })
    const ended = new AbortController()
    const signal = AbortSignal.any([stopping.signal, ended.signal])
    const over = new Promise((resolve) => signal.addEventListener('abort', resolve))
    let inHand: Promise<void> = Promise.resolve()

    consumer.on(consumer.events.CRASH, ({ payload }) =>
      ended.abort(kafkaError(payload.error, bus.connection)),
    )
    consumer.on(consumer.events.GROUP_JOIN, () => {
      ready = true
    })
    try {
      await consumer.connect()
      await consumer.subscribe({ topics: options.topics, fromBeginning: options.from !== 'now' })
      await consumer.run({
        autoCommit: false,
        eachBatchAutoResolve: false,
        eachBatch(payload) {
          inHand = consumeFetch(payload, options, signal).catch((error) => ended.abort(error))
          return inHand
        },
      })
      await over
    } catch (error) {
      ended.abort(kafkaError(error, bus.connection))
    }
    ready = false
    await inHand
    await consumer.disconnect().catch(() => {})
    if (!stopping.signal.aborted) throw ended.signal.reason
  }

  async function supervise(): Promise<void> {
    while (!stopping.signal.aborted) {
      try {
        await session()
      } catch (error) {
        const isOutage = isRetriable(error)
        log[isOutage ? 'warn' : 'error'](`The consumer starts again: ${messageOf(error)}`)
        await sleep(isOutage ? restartDelayMs : 5000, undefined, { signal: stopping.signal }).catch(() => {})
      }
    }
  }

  const stopped = keepingAlive(supervise())
  return {
    isReady: () => ready,
    stop() {
      stopping.abort()
      return stopped
    },
  }
}

async function consumeFetch(
  payload: EachBatchPayload,
  options: ConsumerOptions,
  ended: AbortSignal,
): Promise<void> {
  const { topic, partition, messages } = payload.batch
  const interrupted = new AbortController()
  const { signal } = interrupted
  const interrupt = (): void => interrupted.abort()
  if (ended.aborted) return
  ended.addEventListener('abort', interrupt)
  // kafkajs sends no heartbeat by itself. A failed one means a rebalance, which it joins once we return.
  const heartbeats = setInterval(() => payload.heartbeat().catch(interrupt), heartbeatMs)

  try {
    for (let start = 0; start < messages.length && !signal.aborted; ) {
      const records = takeRecords(messages, start)
      start += records.length
      const nextOffset = Number(messages[start]?.offset ?? Number(payload.batch.lastOffset()) + 1)
      await options.handle({ group: options.group, topic, partition, records, nextOffset, signal })
      payload.resolveOffset(String(nextOffset - 1))
      if (options.commit === false) continue
      // A commit that fails, as in a rebalance, costs only a replay.
      const partitions = [{ partition, offset: String(nextOffset) }]
      await payload.commitOffsetsIfNecessary({ topics: [{ topic, partitions }] }).catch(interrupt)
    }
    if (options.lingerMs && payload.batch.offsetLag() === '0') await sleep(options.lingerMs)
  } catch (error) {
    if (!signal.aborted) throw error
  } finally {
    clearInterval(heartbeats)
    ended.removeEventListener('abort', interrupt)
  }
}

function takeRecords(messages: readonly KafkaMessage[], start: number): IncomingRecord[] {
  const records: IncomingRecord[] = []
  let bytes = 0
  for (const { offset, key, value } of messages.slice(start, start + mostRecords)) {
    records.push({ offset: Number(offset), key, value })
    bytes += value?.length ?? 0
    if (bytes >= mostBytes) break
  }
  return records
}
