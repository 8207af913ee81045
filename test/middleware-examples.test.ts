import { once } from 'node:events'
import { createAuditProducer, memoryTransport } from 'auditline/producer'
import { expect, onTestFinished, test } from 'vitest'
import * as express from '../examples/middleware/express.ts'
import * as fastify from '../examples/middleware/fastify.ts'
import * as http from '../examples/middleware/http.ts'

test.each(Object.entries({ fastify, express, http }))('the %s example', async (_name, { createApp }) => {
  const transport = memoryTransport()
  const app = await createApp(createAuditProducer({ transport }))
  await app.ready?.()
  const server = (app.server ?? app).listen(0, '127.0.0.1')
  onTestFinished(() => server.close().closeAllConnections())
  await once(server, 'listening')

  const url = `http://127.0.0.1:${server.address().port}`
  await fetch(`${url}/healthz`)
  await fetch(`${url}/invoices/7`, { method: 'DELETE' })
  await expect
    .poll(() => transport.events)
    .toMatchObject([{ action: 'invoice.delete', target: { type: 'invoice', id: '7' }, reason: 'Sent twice' }])
})
