// Emits an event, hears of it in a consumer group of its own, and prints its action.
import { createAuditClient } from 'auditline/client'
import { defineProcessor, runProcessor } from 'auditline/processors'
import { type AuditEvent, createAuditProducer } from 'auditline/producer'

const { AUDITLINE_URL: url = '', AUDITLINE_API_KEY: key = '' } = process.env
await createAuditClient({ url, apiKey: key }).me()

export const unchanged = defineProcessor({ name: 'unchanged', process: (event) => event })

const producer = createAuditProducer({ service: 'stranger' })
const id: string = await producer.emit({ action: 'package.install' })
await producer.close()

const running = await runProcessor({
  group: 'stranger',
  process(event: AuditEvent) {
    if (event.id !== id) return
    console.log(event.action)
    void running.stop()
  },
})
