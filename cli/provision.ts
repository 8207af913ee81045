import type { Logger } from 'pino'
import { createTopics, registerSchemas } from '../infra/provision.ts'
import { retry } from '../schemas/retry.ts'
import { migrate } from '../store/migrate.ts'
import { busFor, clickhouseFor } from './connections.ts'
import type { Settings } from './settings/schema.ts'

/** Servers that have only just started get this long to answer. */
const patienceMs = 30_000

/** Creates topics, registers schemas and migrates ClickHouse. Returns how many migrations it applied. */
export async function provision(settings: Settings, log: Logger, stop?: AbortSignal): Promise<number> {
  const clickhouse = clickhouseFor(settings)
  const bus = busFor(settings, log)
  const done = new AbortController()
  const impatience = setTimeout(() => done.abort(), patienceMs)
  const signal = AbortSignal.any(stop ? [done.signal, stop] : [done.signal])
  try {
    const [applied] = await Promise.all([
      retry(() => migrate(clickhouse), { signal }),
      retry(() => bus.admin.use((admin) => createTopics(admin, bus.topics, settings.topics)), { signal }),
      retry(() => registerSchemas(bus.registry, bus.topics), { signal }),
    ])
    return applied
  } finally {
    clearTimeout(impatience)
    done.abort()
    await bus.close()
  }
}
