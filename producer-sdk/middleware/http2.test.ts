import { connect, constants } from 'node:http2'
import { Readable } from 'node:stream'
import { text } from 'node:stream/consumers'
import Fastify from 'fastify'
import { expect, onTestFinished, test } from 'vitest'
import { gate } from '../../test/support/audited-servers.ts'
import { createAuditProducer, memoryTransport } from '../index.ts'
import { auditPlugin } from './fastify.ts'

test('over HTTP/2, responses are untouched and only a cancelled request is aborted', async () => {
  const transport = memoryTransport()
  const reached = gate()
  const app = Fastify({ http2: true })
  await app.register(auditPlugin, { producer: createAuditProducer({ transport }), bodies: true })
  app.post('/notes', { config: { audit: { resource: 'note' } } }, async () => ({ id: 1 }))
  app.get('/strict', { config: { audit: { strict: true } } }, async () => Readable.from(['a', 'b']))
  app.get('/empty', (_request, reply) => reply.code(204).send())
  app.get('/slow', () => new Promise(() => reached.open()))
  const session = connect(await app.listen({ host: '127.0.0.1', port: 0 }))
  onTestFinished(() => {
    session.destroy()
    return app.close()
  })

  const post = { ':method': 'POST', ':path': '/notes', 'content-type': 'application/json' }
  expect(await text(session.request(post).end('{"a":1}'))).toBe('{"id":1}')
  expect(await text(session.request({ ':path': '/strict' }))).toBe('ab')
  expect(await text(session.request({ ':path': '/empty' }))).toBe('')
  const slow = session.request({ ':path': '/slow' })
  await reached.passed
  slow.close(constants.NGHTTP2_CANCEL)

  const brief = ({ action, outcome, request }) => [action, outcome, request.status, request.aborted]
  await expect
    .poll(() => transport.events.map(brief).sort(), { timeout: 20_000 })
    .toEqual([
      ['GET /empty', 'success', 204, undefined],
      ['GET /slow', 'failure', undefined, true],
      ['GET /strict', 'success', 200, undefined],
      ['note.create', 'success', 200, undefined],
    ])
  expect(transport.events[0]).toMatchObject({
    target: { id: '1' },
    request: { bodies: { request: { a: 1 } } },
  })
  expect(app.auditCounters.failed).toBe(0)
})
