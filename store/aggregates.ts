import type { Store } from './clickhouse.ts'
import { conditionOf, type EventFilter } from './event-filter.ts'

export const groupColumns = {
  tenant: 'tenant',
  actor: 'actor_id',
  action: 'action',
  operation: 'operation',
  outcome: 'outcome',
  level: 'level',
  targetType: 'target_type',
  targetId: 'target_id',
  service: 'service_name',
  ip: 'source_ip',
} as const

export const bucketFunctions = {
  minute: 'toStartOfMinute',
  hour: 'toStartOfHour',
  day: 'toStartOfDay',
  week: 'toMonday',
  month: 'toStartOfMonth',
} as const

export interface AggregateQuery {
  filter: EventFilter
  groupBy: readonly (keyof typeof groupColumns)[]
  interval?: keyof typeof bucketFunctions
  limit: number
}

export interface Aggregates {
  /** All the events that match, including those in rows past the limit. */
  total: number
  /** By time if there is an interval, then largest first. A field with no value groups as null. */
  rows: Record<string, string | number | null>[]
}

export async function aggregate(store: Store, query: AggregateQuery): Promise<Aggregates> {
  const { filter, groupBy, interval, limit } = query
  const condition = conditionOf(filter)
  const keys = groupBy.map((name) => `nullIf(${groupColumns[name]}, '')`)
  const bucket = interval ? `toDateTime64(${bucketFunctions[interval]}(time), 3, 'UTC')` : "''"

  const found = await store.select<{ keys: (string | null)[]; bucket: string; count: number; total: number }>(
    {
      sql: `SELECT [${keys.join(', ')}] AS keys, ${bucket} AS bucket, count() AS count, sum(count) OVER () AS total
          FROM events WHERE ${condition.sql}
          GROUP BY keys, bucket ORDER BY bucket, count DESC, keys LIMIT {limit:UInt32}`,
      params: { ...condition.params, limit },
      settings: { enable_extended_results_for_datetime_functions: 1 },
    },
  )
  return {
    total: found[0]?.total ?? 0,
    rows: found.map((row) => ({
      ...Object.fromEntries(groupBy.map((name, index) => [name, row.keys[index] ?? null])),
      ...(interval && { time: row.bucket }),
      count: row.count,
    })),
  }
}
