import type { EventFilter } from './event-filter.ts'
import type { EventReader, StoredEvent } from './event-reader.ts'
import { idKey } from './id-key.ts'
import type { Parameters } from './parameters.ts'

export type Order = 'asc' | 'desc'

/** An event's place in the order of pages. No two events share one, so paging neither skips nor repeats. */
export interface Place {
  time: number
  id: string
  tenant: string
}

export interface PageQuery {
  filter: EventFilter
  order: Order
  limit: number
  after?: Place
}

export interface Batch {
  entries: StoredEvent[]
  hasMore: boolean
}

const mostBytes = 32 * 1024 * 1024

/** The first `limit` events, or fewer if they are very large. */
export async function takeBatch(events: AsyncIterable<StoredEvent>, limit: number): Promise<Batch> {
  const entries: StoredEvent[] = []
  let bytes = 0
  let hasMore = false
  for await (const entry of events) {
    if (bytes > mostBytes) return { entries, hasMore: true }
    // Reading on to the end keeps the connection open for the next query.
    if (entries.length === limit) hasMore = true
    else entries.push(entry)
    bytes += entry.bytes
  }
  return { entries, hasMore }
}

export function placeOf({ event }: StoredEvent): Place {
  return { time: Date.parse(event.time), id: event.id, tenant: event.tenant }
}

function beyond(place: Place, order: Order, { time, text }: Parameters): string {
  const sign = order === 'desc' ? '<' : '>'
  const at = time(place.time)
  // The first comparison repeats the second in a form that the indexes can use.
  return `time ${sign}= ${at} AND (time, id, tenant) ${sign} (${at}, ${text(place.id)}, ${text(place.tenant)})`
}

export function readPage(reader: EventReader, { filter, order, limit, after }: PageQuery): Promise<Batch> {
  const way = order === 'desc' ? 'DESC' : 'ASC'
  // ClickHouse stops reading early only if the order is exactly that of the table.
  const events = reader.events(
    filter,
    (parameters, isOneTenant) => `AND ${after ? beyond(after, order, parameters) : 'true'}
      ORDER BY time ${way}, id ${way} ${isOneTenant ? '' : `, tenant ${way}`} LIMIT ${parameters.add('UInt32', limit + 1)}`,
  )
  return takeBatch(events, limit)
}

/** With the row that looks ahead, this is the largest LIMIT for which ClickHouse skips by the time index. */
const scanLimit = 999

/** Every matching event, a page at a time, so that no query stays open while the caller is busy. */
export async function* scanPages(
  reader: EventReader,
  filter: EventFilter,
  order: Order,
): AsyncGenerator<Batch> {
  for (let after: Place | undefined; ; ) {
    const batch = await readPage(reader, { filter, order, limit: scanLimit, after })
    yield batch
    const last = batch.entries.at(-1)
    if (!last || !batch.hasMore) return
    after = placeOf(last)
  }
}

/** Up to two events with this id: across tenants, it need not be unique. */
export async function readById(reader: EventReader, filter: EventFilter, id: string): Promise<StoredEvent[]> {
  const events = reader.events(
    filter,
    ({ add, text }) => `AND id_key = ${add('UInt64', idKey(id))} AND id = ${text(id)} LIMIT 2`,
  )
  return (await takeBatch(events, 2)).entries
}
