export type { AuditEvent } from '../schemas/event.ts'
export type { Processor } from './processor.ts'
