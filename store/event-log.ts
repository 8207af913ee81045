// The sink's SQL. The rows from one Kafka partition form a log, in which each has a position.
import type { AuditEvent } from '../schemas/event.ts'
import type { Store } from './clickhouse.ts'
import { eventColumns, fromRow, type Row, toRow } from './event-row.ts'
import { idKey } from './id-key.ts'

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

/** What a log holds from some position on. */
export interface Tail {
  /** The `append_tag` of each insert. */
  tags: string[]
  /** ClickHouse's own clock when it answered, in epoch seconds. */
  readAt: number
}

export async function readTail(store: Store, log: number, position: number): Promise<Tail> {
  const [tail] = await store.select<Tail>({
    sql: `SELECT groupArrayIf(1000)(append_tag, append_tag != '') AS tags, toUnixTimestamp(now()) AS readAt
          FROM events WHERE log = {log:UInt32} AND log_position >= {position:UInt64}`,
    params: { log, position },
  })
  return tail ?? { tags: [], readAt: 0 }
}

/**
 * How long after reading the tail a sink may append to it. ClickHouse remembers only its last 10,000
 * tokens, so without this a sink that woke from a long freeze could claim a position for the second time.
 */
export const tailLifetimeSeconds = 60

export interface Append {
  log: number
  /** The position of the first row. */
  position: number
  /** When the log was seen to end there. */
  readAt: number
  /** Counts earlier appends at this position that succeeded and yet left no rows. */
  attempt: number
  tag: string
  /** All received in one month, so that they become one part: stored whole or not at all. */
  entries: readonly { event: AuditEvent; offset: number; salts: string }[]
}

const insertEvents = `INSERT INTO events (${eventColumns.join(', ')},
  id_key, log, log_position, log_offset, salts, append_tag, store_by) FORMAT JSONEachRow`

/**
 * Inserts the entries, unless some insert has claimed this position before. The deduplication token makes
 * that a compare-and-swap inside ClickHouse, which drops the loser in silence: read the tail to learn who won.
 */
export async function append(
  store: Store,
  { log, position, readAt, attempt, tag, entries }: Append,
): Promise<void> {
  const lines = entries.map(({ event, offset, salts }, index) => {
    const row = toRow(event)
    row.id_key = String(idKey(event.id))
    row.log = log
    row.log_position = position + index
    row.log_offset = offset
    row.salts = salts
    row.append_tag = index === entries.length - 1 ? tag : ''
    row.store_by = readAt + tailLifetimeSeconds
    return JSON.stringify(row)
  })
  const settings = { insert_deduplication_token: `${log}:${position}:${attempt}` }
  await store.run({ sql: insertEvents, settings }, lines.join('\n'))
}
