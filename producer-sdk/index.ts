import { type AuditProducerOptions, resolveOptions } from './options.ts'
import { type AuditProducer, createProducer } from './producer.ts'

export { AuditlineError, InvalidEventError } from '../schemas/errors.ts'
export type {
  Actor,
  AuditEvent,
  AuditEventInput,
  Change,
  Level,
  Operation,
  Outcome,
  Target,
} from '../schemas/event.ts'
export { limits } from '../schemas/limits.ts'
export type { EncodedEvent, Transport } from './transports/transport.ts'
export type { AuditProducer, AuditProducerOptions }

/** Makes a producer; one is enough for a process. It connects when the first event is emitted. */
export function createAuditProducer(options: AuditProducerOptions = {}): AuditProducer {
  return createProducer(resolveOptions(options, process.env))
}
