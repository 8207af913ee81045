// The sink's SQL. The rows from one Kafka partition form a log, in which each has a position.
import type { AuditEvent } from '../schemas/event.ts'
import type { Store } from './clickhouse.ts'
import { eventColumns, fromRow, type Row, toRow } from './event-row.ts'
import { idKey } from './id-key.ts'

export interface LogEntry {
  event: AuditEvent
  offset: number
}

/** A query parameter may be 128 KiB long, and a key takes up to 21 bytes of that. */
const keysInAQuery = 6000

/** The stored events, of any tenant, that have one of `ids`. A few others may be among them. */
export async function findByIds(store: Store, ids: readonly string[]): Promise<AuditEvent[]> {
  const found: AuditEvent[] = []
  for (let start = 0; start < ids.length; start += keysInAQuery) {
    // Most ids are new, and this first query reads nothing but the small projection.
    const known = await store.select<{ key: string }>({
      sql: 'SELECT DISTINCT toString(id_key) AS key FROM events WHERE id_key IN {keys:Array(UInt64)}',
      params: { keys: ids.slice(start, start + keysInAQuery).map(idKey) },
    })
    if (known.length === 0) continue
    const rows = await store.select<Row>({
      sql: `SELECT ${eventColumns.join(', ')} FROM events WHERE id_key IN {keys:Array(UInt64)}`,
      params: { keys: known.map(({ key }) => BigInt(key)) },
    })
    for (const row of rows) found.push(fromRow(row))
  }
  return found
}

export interface LogHead {
  /** The position that the next row takes. */
  size: number
  /** The Kafka offset of the last row. */
  lastOffset: number
  /** ClickHouse's own clock when it answered, in epoch seconds. */
  readAt: number
}

/** `near` is a size that the log has had, which spares reading what lies before it. */
export async function readHead(store: Store, log: number, near: number): Promise<LogHead> {
  const [head] = await store.select<LogHead>({
    sql: `SELECT max(log_position + 1) AS size, argMax(log_offset, log_position) AS lastOffset,
                 toUnixTimestamp(now()) AS readAt
          FROM events WHERE log = {log:UInt32} AND log_position >= {from:UInt64}`,
    params: { log, from: Math.max(near - 1, 0) },
  })
  return head && (head.size > 0 || near === 0) ? head : readHead(store, log, 0)
}

/**
 * How long a head may be appended to. ClickHouse remembers only its last 10,000 tokens, so without this
 * a sink that woke from a long freeze could claim a position for the second time.
 */
export const headLifetimeSeconds = 60

export interface Append {
  log: number
  head: LogHead
  /** Counts earlier appends at this head that succeeded and yet left no rows. */
  attempt: number
  /** All received in one month, so that they become one part: stored whole or not at all. */
  entries: readonly LogEntry[]
}

const insertEvents = `INSERT INTO events (${eventColumns.join(', ')},
  id_key, log, log_position, log_offset, store_by) FORMAT JSONEachRow`

/**
 * Inserts the entries, unless some insert has claimed this head before. The deduplication token makes that
 * a compare-and-swap inside ClickHouse, which drops the loser in silence: read the head to learn who won.
 */
export async function append(store: Store, { log, head, attempt, entries }: Append): Promise<void> {
  const lines = entries.map(({ event, offset }, index) => {
    const row = toRow(event)
    row.id_key = String(idKey(event.id))
    row.log = log
    row.log_position = head.size + index
    row.log_offset = offset
    row.store_by = head.readAt + headLifetimeSeconds
    return JSON.stringify(row)
  })
  const settings = { insert_deduplication_token: `${log}:${head.size}:${attempt}` }
  await store.run({ sql: insertEvents, settings }, lines.join('\n'))
}
