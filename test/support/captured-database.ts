import { onTestFinished } from 'vitest'
import { createAuditProducer, memoryTransport } from '../../producer-sdk/index.ts'
import { auditPool, installCapture, startRelay } from '../../producer-sdk/postgres/index.ts'
import type { Postgres } from './postgres.ts'

/** An empty database with `schema` in it and `tables` captured, and a relay to memory. It lasts for one test. */
export async function capturedDatabase(postgres: Postgres, schema: string, tables, poolConfig = {}) {
  const url = postgres.urlOf('postgres')
  const plain = postgres.poolFor(url)
  await plain.query('DROP SCHEMA IF EXISTS public, auditline CASCADE; CREATE SCHEMA public')
  await plain.query(schema)
  await installCapture(plain, tables)

  const pool = auditPool(postgres.poolFor(url, poolConfig), { service: 'shop' })
  const transport = memoryTransport()
  const producer = createAuditProducer({ service: '', transport })
  const errors: unknown[] = []
  onTestFinished(() => Promise.allSettled([plain.end(), pool.end()]))

  /** Empties the outbox, and returns what was in it. */
  async function events() {
    const relay = startRelay({ pool: plain, producer, onError: (error) => errors.push(error) })
    await relay.drain().finally(relay.stop)
    return transport.events.splice(0)
  }

  return { url, plain, pool, events, errors }
}

export const items =
  'CREATE TABLE item (id int PRIMARY KEY, qty int); INSERT INTO item VALUES (1, 1), (2, 2);'

export function withItems(postgres: Postgres) {
  return capturedDatabase(postgres, items, { item: {} })
}

/** An event in one line, such as `item.update 1 qty:1>2`. */
export function brief({ action, target, changes = [] }) {
  const shown = (value) => (value === undefined ? '' : JSON.stringify(value))
  const parts = changes.map(({ field, old, new: next, added, removed }) =>
    added || removed
      ? `${field}:${added ? `+${added}` : `-${removed}`}`
      : `${field}:${shown(old)}>${shown(next)}`,
  )
  return [action, target?.id, ...parts.sort()].join(' ').trim()
}
