// Carries out the removals that a sealed record covers, and waits until the old bytes have left the disk.
import { setTimeout as sleep } from 'node:timers/promises'
import { eraseParts } from '../../ledger/parts.ts'
import { saltLength, seedLength, struckSalt } from '../../ledger/salts.ts'
import { AuditlineError } from '../../schemas/errors.ts'
import { type ErasablePart, erasableParts } from '../../schemas/event.ts'
import { exampleEvent } from '../../schemas/example-event.ts'
import type { Statement, Store } from '../clickhouse.ts'
import { toRow } from '../event-row.ts'

// The statements name rows by position, because ClickHouse keeps their text.
function listedIn(part: ErasablePart | 'event'): string {
  return `(log, log_position) IN (SELECT log, log_position FROM ledger_removals
          WHERE record = {record:String} AND part = '${part}')`
}

/** What `eraseParts` does to an event, in SQL: it is read off the row of an event that has every field. */
function erasing(part: ErasablePart): string {
  const whole = toRow({ ...exampleEvent, erased: undefined })
  const erased = toRow(eraseParts(exampleEvent, [part], 'pseudonym'))
  const assignments = Object.keys(whole).flatMap((column) => {
    if (erased[column] === undefined) return `${column} = defaultValueOfArgumentType(${column})`
    return erased[column] === 'pseudonym' ? `${column} = {pseudonym:String}` : []
  })

  const writtenOut = `if(length(salts) = ${seedLength}, base64Encode(SHA512(salts)), salts)`
  const struck = `overlay(${writtenOut}, '${struckSalt}', ${erasableParts.indexOf(part) * saltLength + 1})`
  assignments.push(
    `salts = substring(${struck}, 1, ${erasableParts.length * saltLength})`,
    `erased = arrayFilter(part -> part = '${part}' OR has(erased, part), {parts:Array(String)})`,
  )
  return `UPDATE ${assignments.join(', ')} WHERE ${listedIn(part)}`
}

export interface Erasing {
  record: string
  parts: readonly ErasablePart[]
  pseudonym: string
}

export function eraseListedParts(
  store: Store,
  { record, parts, pseudonym }: Erasing,
  signal: AbortSignal,
): Promise<void> {
  const sql = `ALTER TABLE events ${parts.map(erasing).join(', ')}`
  return mutate(store, { sql, params: { record, pseudonym, parts: erasableParts } }, signal)
}

export function deleteListedRows(store: Store, record: string, signal: AbortSignal): Promise<void> {
  // A lightweight DELETE would only hide the rows.
  return mutate(
    store,
    { sql: `ALTER TABLE events DELETE WHERE ${listedIn('event')}`, params: { record } },
    signal,
  )
}

async function mutate(store: Store, statement: Statement, signal: AbortSignal): Promise<void> {
  await store.run({ ...statement, settings: { allow_nondeterministic_mutations: 1 } })
  await mutationsDone(store, signal)
}

const ofEvents = "database = currentDatabase() AND table = 'events'"

/** Resolves once every mutation so far has finished, and the parts that it replaced are deleted. */
export async function mutationsDone(store: Store, signal: AbortSignal): Promise<void> {
  for (;;) {
    const unfinished = await store.select<{ id: string; failure: string }>({
      sql: `SELECT mutation_id AS id, latest_fail_error_code_name AS failure
            FROM system.mutations WHERE ${ofEvents} AND NOT is_done`,
    })
    if (unfinished.length === 0) break
    const failed = unfinished.find(({ failure }) => failure !== '')
    if (failed) {
      const message = `ClickHouse cannot finish ${failed.id} (${failed.failure}); see system.mutations.`
      throw new AuditlineError('mutation_failed', message, { retriable: true })
    }
    await sleep(200, undefined, { signal })
  }

  // A part's data_version is that of its last mutation, or its first block if that is newer. A part that
  // is no longer active goes when the last query that reads it ends.
  const replaced = `SELECT name FROM system.parts WHERE ${ofEvents} AND NOT active AND data_version <
    (SELECT max(arrayMax(block_numbers.number)) FROM system.mutations WHERE ${ofEvents}) LIMIT 1`
  while ((await store.select({ sql: replaced })).length > 0) await sleep(200, undefined, { signal })
}
