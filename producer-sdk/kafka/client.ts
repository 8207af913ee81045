// The one place that makes a kafkajs client.
import { connect } from 'node:net'
import kafkajs, { type ISocketFactory, type Kafka } from 'kafkajs'
import { AuditlineError, messageOf } from '../../schemas/errors.ts'
import './timers.ts'

export interface KafkaConnection {
  /** `host:port` of one or more brokers. */
  brokers: readonly string[]
}

/** A socket that does not keep the process alive: whoever awaits an answer holds a timer instead. */
const backgroundSocket: ISocketFactory = ({ host, port, onConnect }) =>
  connect({ host, port, noDelay: true, keepAlive: true, keepAliveInitialDelay: 60_000 }, onConnect).unref()

/** A client that logs nothing and barely retries: its callers do both, with more to go on. */
export function createKafka({ brokers }: KafkaConnection): Kafka {
  return new kafkajs.Kafka({
    clientId: 'auditline',
    brokers: [...brokers],
    connectionTimeout: 5000,
    requestTimeout: 30_000,
    retry: { retries: brokers.length - 1, initialRetryTime: 50 },
    logLevel: kafkajs.logLevel.NOTHING,
    socketFactory: backgroundSocket,
  })
}

/** Awaits `work`, and keeps the process alive meanwhile. */
export async function keepingAlive<T>(work: Promise<T>): Promise<T> {
  const timer = setInterval(() => {}, 60_000)
  try {
    return await work
  } finally {
    clearInterval(timer)
  }
}

/** A kafkajs error as ours. Everything but an oversized record may pass, a missing topic or ACL included. */
export function kafkaError(error: unknown, { brokers }: KafkaConnection): AuditlineError {
  let cause = error
  while (cause instanceof Error && cause.cause) cause = cause.cause
  const type = cause instanceof Error && 'type' in cause ? cause.type : undefined

  if (type === 'MESSAGE_TOO_LARGE' || type === 'RECORD_LIST_TOO_LARGE') {
    return new AuditlineError(
      'record_too_large',
      "Kafka refused a record; raise the topic's max.message.bytes.",
    )
  }
  const problem =
    type === 'UNKNOWN_TOPIC_OR_PARTITION' ? 'the topic is missing; run "auditline migrate"' : messageOf(cause)
  return new AuditlineError('kafka_unavailable', `Kafka at ${brokers.join(',')}: ${problem}`, {
    retriable: true,
  })
}
