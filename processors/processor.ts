import type { AuditEvent } from '../schemas/event.ts'

/** One step of the chain between the raw topic and the events topic. */
export interface Processor {
  /** Names the stage in dead letters. */
  name: string
  /** Sees each batch first, to fetch what `process` will need. If it throws, the batch is tried again. */
  prepare?(events: readonly AuditEvent[], signal: AbortSignal): Promise<void>
  /** Changes the event in place. If it throws, the event becomes a dead letter. */
  process(event: AuditEvent): void
}
