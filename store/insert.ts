import type { Store } from './clickhouse.ts'

/** Inserts objects whose members are named as the table's columns. */
export async function insertRows(store: Store, table: string, rows: readonly object[]): Promise<void> {
  if (rows.length === 0) return
  const statement = { sql: 'INSERT INTO {table:Identifier} FORMAT JSONEachRow', params: { table } }
  await store.run(statement, rows.map((row) => JSON.stringify(row)).join('\n'))
}
