import type { Logger } from 'pino'
import type { Settings } from '../settings/schema.ts'

/** A long-running part of the pipeline. Each is a command, and `dev` runs them all in one process. */
export interface Role {
  isReady(): boolean
  /** Finishes the work in hand, and disconnects. */
  stop(): Promise<void>
}

export type StartRole = (settings: Settings, log: Logger) => Promise<Role>
