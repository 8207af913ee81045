import { eventFormat, eventRecord } from '../../schemas/event-format.ts'
import { createRegistry } from '../../schemas/registry.ts'
import { topicsFor } from '../../schemas/topics.ts'
import { stampSchemaId } from '../../schemas/wire.ts'
import { type Connection, checkConnection } from '../connection.ts'
import type { KafkaSender } from '../kafka/sender.ts'
import type { Transport } from './transport.ts'

export type KafkaTransportOptions = Connection

export function kafkaTransport(options: KafkaTransportOptions): Transport {
  checkConnection(options)
  const topic = topicsFor(options.topicPrefix).raw
  const registry = createRegistry({ ...options.registry, url: options.registryUrl })
  let sender: KafkaSender | undefined

  return {
    encode: eventRecord,
    async send(events) {
      const schemaId = await registry.schemaId(topic, eventFormat.schema)
      for (const { value } of events) stampSchemaId(value, schemaId)
      // kafkajs is loaded late, so that other transports never pay for it.
      sender ??= (await import('../kafka/sender.ts')).createKafkaSender(options)
      await sender.send(topic, events)
    },
    close: async () => sender?.close(),
  }
}
