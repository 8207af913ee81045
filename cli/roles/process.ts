import { runChain } from '../../processors/chain.ts'
import { followActorDirectory } from '../../processors/enrich/actor-directory.ts'
import { resolveActors } from '../../processors/enrich/resolve-actors.ts'
import { redact } from '../../processors/redact/redact.ts'
import { busFor } from '../connections.ts'
import type { StartRole } from './role.ts'

export const startProcess: StartRole = async (settings, log) => {
  const bus = busFor(settings, log)
  const directory = followActorDirectory(bus)
  const chain = runChain(bus, [resolveActors(directory), redact(settings.redaction, settings.secret)])
  return {
    isReady: () => chain.isReady() && directory.isReady(),
    async stop() {
      await Promise.all([chain.stop(), directory.stop()])
      await bus.close()
    },
  }
}
