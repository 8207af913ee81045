import type { Admin } from 'kafkajs'
import { AuditlineError } from '../../schemas/errors.ts'
import { createKafka, type KafkaConnection, kafkaError, keepingAlive } from './client.ts'

export interface KafkaAdmin {
  /** Runs `work` on a connected admin client. Its failures are retriable errors of ours. */
  use<T>(work: (admin: Admin) => Promise<T>): Promise<T>
  close(): Promise<void>
}

/** An admin client that connects on first use, and again after a failure. */
export function createKafkaAdmin(connection: KafkaConnection): KafkaAdmin {
  let connecting: Promise<Admin> | undefined

  async function connect(): Promise<Admin> {
    const admin = createKafka(connection).admin()
    await admin.connect()
    // Until it has seen the brokers once, kafkajs cannot look for a group's coordinator.
    await admin.describeCluster().catch(async (error) => {
      await admin.disconnect()
      throw error
    })
    return admin
  }

  async function close(): Promise<void> {
    const closing = connecting
    connecting = undefined
    await keepingAlive(Promise.resolve(closing).then((admin) => admin?.disconnect())).catch(() => {})
  }

  return {
    close,
    async use(work) {
      try {
        connecting ??= connect()
        return await keepingAlive(connecting.then(work))
      } catch (error) {
        if (error instanceof AuditlineError) throw error
        void close()
        throw kafkaError(error, connection)
      }
    },
  }
}
