import type { AuditEvent } from '../../schemas/event.ts'
import { encodeLine, type Transport } from './transport.ts'

export interface MemoryTransport extends Transport {
  /** Every accepted event, oldest first. Set its length to 0 to start afresh. */
  readonly events: AuditEvent[]
}

/** Keeps events in an array, for a service's own tests. */
export function memoryTransport(): MemoryTransport {
  const events: AuditEvent[] = []
  return {
    events,
    encode: encodeLine,
    async send(batch) {
      for (const { value } of batch) events.push(JSON.parse(value.toString()))
    },
    async close() {},
  }
}
