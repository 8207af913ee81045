// Events together with what places them in the ledger.
import type { AuditEvent } from '../../schemas/event.ts'
import type { Statement, Store } from '../clickhouse.ts'
import { fromRow, type Row, selectEvent } from '../event-row.ts'
import { idKey } from '../id-key.ts'
import { rowBatches } from '../row-batches.ts'

export interface SealedEvent {
  event: AuditEvent
  log: number
  position: number
  salts: string
}

/** What to select for `toSealedEvent`. */
export function selectSealed(only?: readonly (keyof AuditEvent)[]): string {
  return `${selectEvent(only)}, log, log_position, salts`
}

/** The condition for an id. Without the subquery, ClickHouse would open every column of every part. */
export function hasId(id: string, key: string): string {
  return `id = ${id} AND (tenant, time) IN (SELECT tenant, time FROM events WHERE id_key = ${key})`
}

export function toSealedEvent(row: Row): SealedEvent {
  return {
    event: fromRow(row),
    log: Number(row.log),
    position: Number(row.log_position),
    salts: String(row.salts),
  }
}

export async function readSealedEvents(store: Store, id: string): Promise<SealedEvent[]> {
  const rows = await store.select<Row>({
    sql: `SELECT ${selectSealed()} FROM events WHERE ${hasId('{id:String}', '{key:UInt64}')}`,
    params: { id, key: idKey(id) },
  })
  return rows.map(toSealedEvent)
}

/** The rows that match, as they were when the query began, in the order of the ledger. */
export function streamInLedgerOrder(store: Store, where: Statement): AsyncIterable<Row[]> {
  return rowBatches<Row>(store, {
    sql: `SELECT ${selectSealed()}, id, toString(id_key) AS id_key_text, append_tag
          FROM events WHERE ${where.sql} ORDER BY log, log_position`,
    params: where.params,
    // As null, an infinity or a NaN that someone has put there would pass for no value.
    settings: { output_format_json_quote_denormals: 1 },
  })
}
