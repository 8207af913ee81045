import { once } from 'node:events'
import { text } from 'node:stream/consumers'
import { setTimeout as sleep } from 'node:timers/promises'
import multipart from '@fastify/multipart'
import express from 'express'
import Fastify from 'fastify'
import multer from 'multer'
import { describe, expect, test } from 'vitest'
import { frameworks, gate, serve } from '../../test/support/audited-servers.ts'
import { audit, createAuditProducer, memoryTransport } from '../index.ts'
import { auditErrors, auditRoute } from './express.ts'
import { auditPlugin } from './fastify.ts'

describe.each(Object.keys(frameworks))('%s', (framework) => {
  test('concurrent requests on kept-alive sockets keep their own context', async () => {
    async function handle({ headers }) {
      if (headers['x-user']) audit.set({ actor: headers['x-user'], reason: headers['x-user'] })
      await sleep(Math.random() * 10)
      return [await service.producer.emit({ action: 'inner' })]
    }
    const service = await serve(
      framework,
      { 'POST /': { handle } },
      { tenant: ({ headers }) => headers['x-request-id'] },
    )
    const post = (headers) => service.call('POST /', { headers, body: { a: 1 } })
    await Promise.all(
      Array.from({ length: 30 }, async (_, index) => {
        await post({ 'x-user': `u${index}`, 'x-request-id': `u${index}` })
        await post({ 'x-request-id': 'anonymous' })
      }),
    )

    for (const { actor, tenant, reason, request, source } of await service.eventsUpTo(120)) {
      expect([actor.id, tenant, reason ?? 'anonymous', source.ip]).toEqual([
        request.id,
        request.id,
        request.id,
        '127.0.0.1',
      ])
    }
  })

  test.each([
    ['the handler', { explicit: 'a', own: 'b', user: 'c', header: 'd' }, 'a'],
    ["the user's function", { own: 'b', user: 'c', header: 'd' }, 'b'],
    ['request.user', { user: 'c', claims: 'j', header: 'd' }, 'c'],
    ['verified claims', { claims: 'j', header: 'd' }, 'j'],
    ['the trusted header', { header: 'd' }, 'd'],
    ['nowhere', {}, 'anonymous'],
  ])('the actor comes from %s, also when it is known only late', async (_name, given, id) => {
    function handle(request) {
      Object.assign(request, {
        own: given.own,
        user: given.user && { id: given.user },
        auth: { sub: given.claims },
      })
      audit.set({ actor: given.explicit })
      return {}
    }
    const options = { actor: (request) => request.own, actorHeader: 'X-User' }
    const { eventOf } = await serve(framework, { 'GET /': { handle } }, options)
    expect((await eventOf('GET /', { headers: { 'x-user': given.header ?? '' } })).actor.id).toBe(id)
  })

  test('an actor that has to be looked up is waited for, and looked up once', async () => {
    let lookUps = 0
    const actor = () => sleep(5, { id: `u${++lookUps}` })
    const handle = async () => [await service.producer.emit({ action: 'inner' })]
    const service = await serve(framework, { 'GET /': { handle } }, { actor })
    await service.call('GET /')
    expect((await service.eventsUpTo(2)).map((event) => event.actor.id)).toEqual(['u1', 'u1'])
  })

  test.each([{}, { actorHeader: 'x-user', trustProxy: ['10.0.0.0/8'] }])(
    'headers and unverified tokens are not believed with %j',
    async (options) => {
      const { eventOf } = await serve(framework, { 'GET /': {} }, options)
      const token = `e30.${Buffer.from('{"sub":"root"}').toString('base64url')}.`
      const headers = { 'x-user': 'root', authorization: `Bearer ${token}`, 'x-forwarded-for': '203.0.113.9' }
      expect(await eventOf('GET /', { headers })).toMatchObject({
        actor: { id: 'anonymous' },
        source: { ip: '127.0.0.1' },
      })
    },
  )
})

test.each([
  ['203.0.113.9:4711', '203.0.113.9'],
  ['[2001:DB8:0::1]:443', '2001:db8::1'],
  ['::ffff:203.0.113.9', '203.0.113.9'],
  ['::FFFF:cb00:7109', '203.0.113.9'],
  ['198.51.100.1, 203.0.113.9, 10.0.0.2:80', '203.0.113.9'],
  ['203.0.113.9, unknown, 10.0.0.2', '10.0.0.2'],
  ['unknown', '127.0.0.1'],
  ['', '127.0.0.1'],
])('X-Forwarded-For "%s" from trusted proxies gives %s', async (forwarded, ip) => {
  const { eventOf } = await serve('http', { 'GET /': {} }, { trustProxy: ['127.0.0.1', '10.0.0.0/8'] })
  expect((await eventOf('GET /', { headers: { 'x-forwarded-for': forwarded } })).source.ip).toBe(ip)
})

test.each([
  ['a count of proxies', { trustProxy: 1 }, undefined],
  ["the framework's own setting", {}, (app) => app.set('trust proxy', 1)],
])('proxies are trusted by %s', async (_name, options, extend) => {
  const { eventOf } = await serve('express', { 'GET /': {} }, options, extend)
  const headers = { 'x-forwarded-for': '198.51.100.1, 203.0.113.9:80' }
  expect((await eventOf('GET /', { headers })).source.ip).toBe('203.0.113.9')
})

test.each([
  ['express', (app) => app.use(multer().any())],
  ['fastify', (app) => app.register(multipart, { attachFieldsToBody: true })],
])('the context holds in the handler after multipart parsing on %s', async (framework, extend) => {
  const handle = () => audit.set({ action: 'file.upload' }) ?? {}
  const { open, eventsUpTo } = await serve(framework, { 'POST /': { handle } }, { bodies: true }, extend)
  const request = open('POST /', {
    'content-type': 'multipart/form-data; boundary=b',
    expect: '100-continue',
  })
  // The body comes later than the headers, as a large one does.
  request.on('continue', () =>
    request.end('--b\r\nContent-Disposition: form-data; name="f"; filename="a"\r\n\r\nCONTENT\r\n--b--\r\n'),
  )
  await once(request, 'response').then(([response]) => text(response))
  const [event] = await eventsUpTo(1)
  expect(event).toMatchObject({ action: 'file.upload', outcome: 'success' })
  expect(JSON.stringify(event)).not.toContain('CONTENT')
})

describe('express', () => {
  test('a route in a mounted router has its whole pattern, also when it fails', async () => {
    const router = express.Router()
    router.get('/invoices/:id', auditRoute({ resource: 'invoice' }), () => Promise.reject(new Error('Gone')))
    router.get('/', (_request, response) => response.end())
    const { eventOf } = await serve('express', {}, {}, (app) =>
      app
        .use('/orgs/:org', router)
        .use(auditErrors, (_error, _request, response, _next) => response.sendStatus(410)),
    )
    expect(await eventOf('GET /orgs/7/invoices/7')).toMatchObject({
      target: { id: '7' },
      request: { route: '/orgs/:org/invoices/:id', status: 410 },
      error: { message: 'Gone' },
    })
    expect((await eventOf('GET /orgs/acme')).action).toBe('GET /orgs/:org')
  })
})

describe('fastify', () => {
  async function appWith(before) {
    const transport = memoryTransport()
    const app = Fastify()
    before?.(app)
    await app.register(auditPlugin, { producer: createAuditProducer({ transport }), bodies: 'response' })
    return { app: app.get('/', async () => ({ a: 1 })), events: transport.events }
  }

  test('inject gives an event, and close waits for it', async () => {
    const { app, events } = await appWith()
    await app.inject('/')
    await app.close()
    expect(events).toMatchObject([
      { outcome: 'success', request: { status: 200, bodies: { response: { a: 1 } } } },
    ])
  })

  test('a request that an earlier hook refuses is recorded', async () => {
    const { app, events } = await appWith((own) =>
      own.addHook('onRequest', async (_request, reply) => reply.code(401).send()),
    )
    await app.inject('/')
    await app.close()
    expect(events).toMatchObject([{ action: 'GET /', outcome: 'denied' }])
  })

  test('the context holds after a hook that calls back from elsewhere', async () => {
    const waiting = gate()
    void waiting.passed.then((done) => done())
    const handle = () => audit.set({ action: 'kept' }) ?? {}
    const extend = (app) => app.addHook('preValidation', (_request, _reply, done) => waiting.open(done))
    const { eventOf } = await serve('fastify', { 'GET /': { handle } }, {}, extend)
    expect((await eventOf('GET /')).action).toBe('kept')
  })
})
