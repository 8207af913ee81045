import type { Bus } from '../processors/runtime/bus.ts'
import { busFor, loggerFor } from './connections.ts'
import { loadSettings, type SettingsFlags } from './settings/load.ts'

/** Runs a command's work on a connection to Kafka, and closes it. */
export async function withBus<T>(flags: SettingsFlags, work: (bus: Bus) => Promise<T>): Promise<T> {
  const settings = loadSettings(flags)
  const bus = busFor(settings, loggerFor(settings))
  return work(bus).finally(() => bus.close())
}
