import { runSink } from '../../processors/sink/sink.ts'
import { busFor, storeFor } from '../connections.ts'
import type { StartRole } from './role.ts'

export const startSink: StartRole = async (settings, log) => {
  const store = storeFor(settings)
  const bus = busFor(settings, log)
  const sink = runSink(bus, store)
  return {
    isReady: sink.isReady,
    async stop() {
      await sink.stop()
      await Promise.all([bus.close(), store.close()])
    },
  }
}
