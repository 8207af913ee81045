import type { Outcome } from '../schemas/event.ts'

/** What events are narrowed by. All that is given must hold. Times are epoch milliseconds. */
export interface EventFilter {
  tenant?: string
  actor?: string
  targetType?: string
  targetId?: string
  action?: string
  outcome?: Outcome
  ip?: string
  /** Inclusive. */
  from?: number
  /** Exclusive. */
  to?: number
}

export interface Condition {
  sql: string
  params: Record<string, unknown>
}

const conditions: Record<keyof EventFilter, string> = {
  tenant: 'tenant = {tenant:String}',
  actor: 'actor_id = {actor:String}',
  targetType: 'target_type = {targetType:String}',
  targetId: 'target_id = {targetId:String}',
  action: 'action = {action:String}',
  outcome: 'outcome = {outcome:String}',
  ip: 'source_ip = {ip:String}',
  from: 'time >= fromUnixTimestamp64Milli({from:Int64})',
  to: 'time < fromUnixTimestamp64Milli({to:Int64})',
}

export function conditionOf(filter: EventFilter): Condition {
  const given = Object.entries(conditions).filter(([name]) => Reflect.get(filter, name) !== undefined)
  return {
    sql: given.map(([, sql]) => sql).join(' AND ') || 'true',
    params: Object.fromEntries(given.map(([name]) => [name, Reflect.get(filter, name)])),
  }
}
