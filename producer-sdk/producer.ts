import { hostname } from 'node:os'
import { AuditlineError } from '../schemas/errors.ts'
import type { AuditEventInput } from '../schemas/event.ts'
import { normalizeEvent } from '../schemas/normalize.ts'
import type { ResolvedOptions } from './options.ts'
import { createSendQueue } from './send-queue.ts'

export interface AuditProducer {
  /**
   * Resolves with the event's id once it is accepted: Kafka has it, with `acks=all`. The event is copied
   * before this returns. Calls that overlap are sent as one compressed batch, in the order they were made.
   */
  emit(event: AuditEventInput): Promise<string>
  /** Waits for every event emitted so far. Rejects if one that was still waiting is not accepted. */
  flush(): Promise<void>
  /** Flushes and disconnects. From then on, `emit` rejects with `producer_closed`. */
  close(): Promise<void>
}

export function createProducer(options: ResolvedOptions): AuditProducer {
  const { transport } = options
  const service = options.service ? { name: options.service, host: hostname() } : undefined
  const queue = createSendQueue(transport, options)
  let closing: Promise<void> | undefined

  return {
    async emit(input) {
      if (closing) throw new AuditlineError('producer_closed', 'The producer is closed; emit before close().')
      const event = normalizeEvent(input)
      event.service ??= service
      await queue.push(transport.encode(event))
      return event.id
    },

    flush: () => queue.flush(),

    close() {
      closing ??= queue.flush().finally(() => transport.close())
      return closing
    },
  }
}
