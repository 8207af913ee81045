import type { AuditEvent } from '../schemas/event.ts'

/** A built-in part of the chain. It is trusted to be quick and to leave the event valid. */
export interface Processor {
  /** Names the stage in dead letters. */
  name: string
  /** Sees events in groups first, to fetch what `process` will need. If it throws, the batch is tried again. */
  prepare?(events: readonly AuditEvent[], signal: AbortSignal): Promise<void>
  /** Changes the event in place. If it throws, the event becomes a dead letter. */
  process(event: AuditEvent): void
}
