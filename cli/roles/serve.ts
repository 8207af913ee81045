import { putActors } from '../../processors/enrich/actor-directory.ts'
import { partitionSpans } from '../../processors/runtime/offsets.ts'
import type { Dependencies } from '../../query-api/dependencies.ts'
import { createApi } from '../../query-api/server.ts'
import { AuditlineError, codeOf } from '../../schemas/errors.ts'
import { eventFormat } from '../../schemas/event-format.ts'
import { storeVersion } from '../../store/migrate.ts'
import { busFor, producerFor, storeFor } from '../connections.ts'
import { required } from '../settings/load.ts'
import type { StartRole } from './role.ts'

/** How long a request waits for Kafka before it gets a 503. */
const acceptTimeoutMs = 10_000

export function portInUse(port: number): AuditlineError {
  const remedy = `Stop what listens there, or pass another, such as --port ${port + 1}`
  return new AuditlineError('port_in_use', `Port ${port} is in use. ${remedy}.`)
}

export const startServe: StartRole = async (settings, log) => {
  const { host, port } = settings.api
  const key = required(settings.api.key, 'api', 'key')
  const store = storeFor(settings)
  const bus = busFor(settings, log)
  const producer = producerFor(settings, { deliveryTimeoutMs: acceptTimeoutMs })

  const dependencies: Dependencies = {
    store,
    producer,
    putActor: (entry) => putActors(bus, [entry], AbortSignal.timeout(acceptTimeoutMs)),
    readiness: {
      clickhouse: () => storeVersion(store),
      kafka: () => partitionSpans(bus, bus.topics.raw),
      registry: () => bus.registry.schemaId(bus.topics.raw, eventFormat.schema),
    },
  }
  const api = createApi(dependencies, key, log)
  await api.listen({ host, port }).catch((error) => {
    throw codeOf(error) === 'EADDRINUSE' ? portInUse(port) : error
  })

  return {
    isReady: () => api.server.listening,
    async stop() {
      await api.close()
      await Promise.all([producer.close(), bus.close(), store.close()])
    },
  }
}
