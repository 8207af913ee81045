import type { RunningConsumer } from '../../processors/runtime/consumer.ts'
import { withProbes } from '../../processors/runtime/probe-server.ts'
import type { Settings } from '../settings/schema.ts'
import type { Role } from './role.ts'

/** Running consumers as one role, with metrics and probes. `connections` close once all have stopped. */
export function consumerRole(
  { metrics }: Settings,
  consumers: readonly RunningConsumer[],
  connections: readonly { close(): Promise<void> }[],
): Promise<Role> {
  return withProbes(metrics, {
    isReady: () => consumers.every((consumer) => consumer.isReady()),
    async stop() {
      await Promise.all(consumers.map((consumer) => consumer.stop()))
      await Promise.all(connections.map((connection) => connection.close()))
    },
  })
}
