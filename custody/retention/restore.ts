import type { PublicKey } from '../../ledger/note.ts'
import { publish } from '../../processors/runtime/publish.ts'
import { AuditlineError } from '../../schemas/errors.ts'
import { eventFormat } from '../../schemas/event-format.ts'
import { limits } from '../../schemas/limits.ts'
import { normalizeEvent } from '../../schemas/normalize.ts'
import { eventKey } from '../../schemas/topics.ts'
import type { Custody } from '../custody.ts'
import { readExport } from '../verify/export-file.ts'
import { verifyExport } from '../verify/verify-export.ts'

const eventsInASend = 1000

/**
 * Verifies an archive, then offers its events to the sink as they were stored. So each is stored once, as
 * a new leaf, and without anyone who has been erased since. Resolves with their number.
 */
export async function restoreArchive(
  custody: Custody,
  path: string,
  keys: readonly PublicKey[],
): Promise<number> {
  const { bus, signal, progress } = custody
  const { findings } = await verifyExport(path, { keys, report: () => {}, progress })
  if (findings > 0) {
    throw new AuditlineError(
      'invalid_archive',
      `${path} does not verify; "auditline verify ${path}" says why.`,
    )
  }

  let count = 0
  const records: { key: string; value: Buffer }[] = []
  const send = (): Promise<void> =>
    publish(bus, { topic: bus.topics.events, schema: eventFormat.schema, records: records.splice(0), signal })
  for await (const line of readExport(path)) {
    if (line.kind !== 'event') continue
    const event = normalizeEvent(line.event, { maxBytes: limits.recordBytes })
    records.push({ key: eventKey(event), value: eventFormat.encode(event) })
    progress(`Restoring: ${++count} events`)
    if (records.length === eventsInASend) await send()
  }
  await send()
  return count
}
