import type { Bus } from '../processors/runtime/bus.ts'
import type { LedgerSecrets } from '../processors/sink/secrets.ts'
import type { Store } from '../store/clickhouse.ts'

/** What erasure and retention work with. */
export interface Custody {
  store: Store
  bus: Bus
  secrets: LedgerSecrets
  /** Ends any wait. The work can be taken up again later. */
  signal: AbortSignal
  progress(text: string): void
}
