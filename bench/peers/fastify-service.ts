// One route, as a process of its own. Arguments: the port, and for our plugin the path of a config file.
import { readFileSync } from 'node:fs'
import Fastify from 'fastify'
import { createAuditProducer } from '../../producer-sdk/index.ts'
import { auditPlugin } from '../../producer-sdk/middleware/fastify.ts'

const [port, config] = process.argv.slice(2)
const app = Fastify({ logger: config ? false : { file: 'requests.log' } })
if (config) {
  const { brokers, registryUrl, topicPrefix } = JSON.parse(readFileSync(config, 'utf8'))
  const producer = createAuditProducer({ brokers, registryUrl, topicPrefix, service: 'bench' })
  await app.register(auditPlugin, {
    producer,
    actor: (request) => ({ id: String(request.headers['x-user']) }),
  })
}
app.get<{ Params: { id: string } }>('/invoices/:id', async ({ params }) => ({ id: params.id, total: 120 }))
process.once('SIGTERM', () => process.exit())
await app.listen({ host: '127.0.0.1', port: Number(port) })
