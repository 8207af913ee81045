import { setTimeout as sleep } from 'node:timers/promises'
import { sinkGroup } from '../processors/runtime/group-names.ts'
import { createPatience } from '../processors/runtime/patience.ts'
import { AuditlineError } from '../schemas/errors.ts'
import type { Custody } from './custody.ts'

/** Resolves once `isDone` says so. A command gives up if no sink runs; a role waits for one. */
export async function waitForSinks({ bus, signal }: Custody, isDone: () => Promise<boolean>): Promise<void> {
  let givesUp = createPatience(bus.patienceMs)
  while (!(await isDone())) {
    const { groups } = await bus.admin.use((admin) => admin.describeGroups([sinkGroup(bus.topicPrefix)]))
    if (groups[0]?.members.length) givesUp = createPatience(bus.patienceMs)
    else if (givesUp(noSink)) throw noSink
    await sleep(200, undefined, { signal })
  }
}

const noSink = new AuditlineError(
  'no_sink',
  'No sink is running. Start "auditline sink", and run this again.',
  {
    retriable: true,
  },
)
