// Events that a bridge or a processor makes from a record. The same record gives the same events.

import { hash } from 'node:crypto'
import { InvalidEventError } from '../../schemas/errors.ts'
import type { AuditEvent, AuditEventInput } from '../../schemas/event.ts'
import { isObject } from '../../schemas/json.ts'
import { normalizeEvent } from '../../schemas/normalize.ts'
import type { Bus } from './bus.ts'
import type { Failure } from './dead-letters.ts'
import type { Decoded } from './decode.ts'
import { createPendingEvents } from './pending-events.ts'

export interface DerivedIds {
  /** A UUIDv8 that depends only on the maker and on `cause`. */
  idFor(...cause: (string | number)[]): string
  isOwn(id: string): boolean
}

/** The ids of one maker. They all start alike, so it knows its own events when they come round. */
export function derivedIds(maker: string): DerivedIds {
  const mark = hash('sha256', maker)
  const start = `${mark.slice(0, 8)}-${mark.slice(8, 12)}-8`
  return {
    idFor(...cause) {
      const digest = hash('sha256', JSON.stringify([maker, ...cause]))
      return `${start}${digest.slice(0, 3)}-8${digest.slice(3, 6)}-${digest.slice(6, 18)}`
    },
    isOwn: (id) => id.startsWith(start),
  }
}

export type EventDefaults = Pick<AuditEventInput, 'id' | 'tenant' | 'time' | 'service'>

/** Normalises `input`, with `defaults` where it gives no value. */
export function eventFrom(input: unknown, defaults: EventDefaults, maxBytes?: number): AuditEvent {
  if (!isObject(input)) throw new InvalidEventError('', 'must be an object')
  const filled = { ...input }
  for (const [name, value] of Object.entries(defaults)) {
    if ((filled[name] ?? '') === '') filled[name] = value
  }
  return normalizeEvent(filled, { maxBytes })
}

/** Sends what each record gave to the raw topic, where it is enriched and redacted like any event. */
export function emitDerived(
  bus: Bus,
  made: readonly Decoded<AuditEvent[]>[],
  signal: AbortSignal,
): Promise<Failure[]> {
  const pending = createPendingEvents()
  for (const { record, value } of made) pending.add(value.map((event) => ({ record, value: event })))
  return pending.publish(bus, bus.topics.raw, signal)
}
