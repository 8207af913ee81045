import { AuditlineError } from '../schemas/errors.ts'
import { type ClickHouseConnection, openStore, type Store } from './clickhouse.ts'
import { createEvents } from './migrations/0001-events.ts'
import { querySupport } from './migrations/0002-queries.ts'
import { ledgerTables } from './migrations/0003-ledger.ts'

/**
 * The statements of each version, from version 1. A released entry never changes. Each statement is safe
 * to repeat, because a run can stop halfway, and two can overlap.
 */
const migrations: readonly (readonly string[])[] = [[createEvents], querySupport, ledgerTables]

const createMigrations = `
CREATE TABLE IF NOT EXISTS migrations (version UInt32, applied_at DateTime('UTC') DEFAULT now())
ENGINE = MergeTree ORDER BY version`

/** Brings the database up to this version, creating it if need be. Returns how many versions it applied. */
export async function migrate(connection: ClickHouseConnection): Promise<number> {
  await createDatabase(connection)
  const store = openStore(connection)
  try {
    await store.run({ sql: createMigrations })
    const current = await storeVersion(store)
    for (const [index, statements] of migrations.entries()) {
      if (index < current) continue
      for (const sql of statements) await store.run({ sql })
      await store.run({
        sql: 'INSERT INTO migrations (version) SELECT {version:UInt32}',
        params: { version: index + 1 },
      })
    }
    return migrations.length - current
  } finally {
    await store.close()
  }
}

async function createDatabase(connection: ClickHouseConnection): Promise<void> {
  const server = openStore({ ...connection, database: 'system' })
  const params = { database: connection.database }
  try {
    // A user who may not create databases can still be given one.
    const found = await server.select({
      sql: 'SELECT 1 FROM databases WHERE name = {database:String}',
      params,
    })
    if (found.length === 0)
      await server.run({ sql: 'CREATE DATABASE IF NOT EXISTS {database:Identifier}', params })
  } finally {
    await server.close()
  }
}

/** @throws if a newer Auditline has migrated the store, since this one might damage it. */
export async function storeVersion(store: Store): Promise<number> {
  const [row] = await store.select<{ version: number }>({
    sql: 'SELECT max(version) AS version FROM migrations',
  })
  const version = row?.version ?? 0
  if (version <= migrations.length) return version
  const message = `The store is at version ${version}, and this Auditline knows ${migrations.length}; upgrade Auditline.`
  throw new AuditlineError('store_too_new', message)
}
