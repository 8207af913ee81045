import type { AuditEvent } from '../schemas/event.ts'
import type { Store } from './clickhouse.ts'
import { conditionOf, type EventFilter } from './event-filter.ts'
import { eventColumns, fromRow, type Row } from './event-row.ts'
import { idKey } from './id-key.ts'

/** An event's place in the order of pages. No two events share one, so paging neither skips nor repeats. */
export interface Place {
  time: number
  id: string
  tenant: string
}

export interface Page {
  events: AuditEvent[]
  /** The place of the last event, if more follow it. */
  next?: Place
}

const selectEvents = `SELECT ${eventColumns.join(', ')} FROM events`

// The first comparison repeats the second in a form that the primary key can use.
const olderThanPlace = `time <= fromUnixTimestamp64Milli({afterTime:Int64})
  AND (time, id, tenant) < (fromUnixTimestamp64Milli({afterTime:Int64}), {afterId:String}, {afterTenant:String})`

/** Newest first. */
export async function readPage(
  store: Store,
  filter: EventFilter,
  limit: number,
  after?: Place,
): Promise<Page> {
  const condition = conditionOf(filter)
  const place = after && { afterTime: after.time, afterId: after.id, afterTenant: after.tenant }
  const rows = await store.select<Row>({
    sql: `${selectEvents} WHERE ${condition.sql} AND ${after ? olderThanPlace : 'true'}
          ORDER BY time DESC, id DESC, tenant DESC LIMIT {limit:UInt32}`,
    params: { ...condition.params, ...place, limit: limit + 1 },
  })
  const events = rows.slice(0, limit).map(fromRow)
  const last = rows.length > limit ? events.at(-1) : undefined
  return { events, next: last && { time: Date.parse(last.time), id: last.id, tenant: last.tenant } }
}

/** Up to two events with this id: without a tenant in `filter`, it need not be unique. */
export async function readById(store: Store, filter: EventFilter, id: string): Promise<AuditEvent[]> {
  const condition = conditionOf(filter)
  const rows = await store.select<Row>({
    sql: `${selectEvents} WHERE id_key = {key:UInt64} AND id = {id:String} AND ${condition.sql} LIMIT 2`,
    params: { ...condition.params, id, key: idKey(id) },
  })
  return rows.map(fromRow)
}
