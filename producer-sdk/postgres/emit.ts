import type { AuditEventInput } from '../../schemas/event.ts'
import { eventInContext } from '../context/in-context.ts'
import type { Queryable } from './database.ts'

/**
 * Emits through the outbox, so that the event commits or rolls back with the transaction. Resolves with its id.
 *
 * @param transaction The client that holds the transaction, or a function that runs
 * `SELECT auditline.emit($1)` in it with the text that it is given.
 */
export async function emitInTransaction(
  transaction: Queryable | ((eventJson: string) => PromiseLike<unknown>),
  input: AuditEventInput,
): Promise<string> {
  const event = await eventInContext(input, { waitsForActor: false })
  const json = JSON.stringify(event)
  if (typeof transaction === 'function') await transaction(json)
  else await transaction.query('SELECT auditline.emit($1)', [json])
  return event.id
}
