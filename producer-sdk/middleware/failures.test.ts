import { Readable } from 'node:stream'
import { describe, expect, test } from 'vitest'
import { frameworks, gate, serve } from '../../test/support/audited-servers.ts'
import { audit } from '../index.ts'
import { auditMiddleware } from './express.ts'

const fail = () => {
  throw new Error('Broken')
}

describe.each(Object.keys(frameworks))('%s', (framework) => {
  test('the response does not wait for the event', async () => {
    const { call } = await serve(framework, { 'GET /': {} }, { producer: { emit: () => gate().passed } })
    expect((await call('GET /')).status).toBe(200)
  })

  test('a failure goes to onError and the counter, even if onError fails too', async () => {
    const told = gate()
    const onError = (error) => told.open(error) ?? fail()
    const { call, counters } = await serve(framework, { 'GET /': {} }, { producer: { emit: fail }, onError })
    expect(await call('GET /')).toMatchObject({ status: 200, body: '{}' })
    expect(await told.passed).toMatchObject({ message: 'Broken' })
    expect(counters).toEqual({ accepted: 0, failed: 1 })
  })

  test.each(['actor', 'tenant', 'skip', 'outcome', 'level'])(
    'a failing %s function costs no event',
    async (name) => {
      const { eventOf, errors } = await serve(framework, { 'GET /': {} }, { [name]: fail })
      expect(await eventOf('GET /')).toMatchObject({ outcome: 'success', actor: { id: 'anonymous' } })
      expect(errors).toMatchObject([{ message: 'Broken' }])
    },
  )

  test('a user record that cannot be read fails no request', async () => {
    const user = {
      id: 1,
      get roles() {
        throw new Error('Not loaded')
      },
    }
    const { eventOf, errors } = await serve(framework, { 'GET /': { handle: () => audit.login(user) ?? {} } })
    expect(await eventOf('GET /')).toMatchObject({ request: { status: 200 } })
    expect(errors).toMatchObject([{ message: 'Not loaded' }])
  })

  test('a field that is set wrongly costs only that field', async () => {
    const handle = () => audit.set({ level: 'loud', colour: 'red', reason: 'Why not' }) ?? {}
    const { eventOf, errors } = await serve(framework, { 'GET /': { handle } })
    expect(await eventOf('GET /')).toMatchObject({
      level: 'info',
      reason: 'Why not',
      altered: [{ path: 'level', reason: 'dropped' }, { path: 'colour' }],
    })
    expect(errors).toHaveLength(2)
  })

  test('settled waits for an event whose actor is still being looked up', async () => {
    const [asked, found] = [gate(), gate()]
    const actor = () => asked.open() ?? found.passed
    const { call, counters, settled } = await serve(framework, { 'GET /': {} }, { actor })
    await Promise.all([call('GET /'), asked.passed])
    const counted = settled().then(() => counters.accepted)
    setImmediate(found.open, 'u1')
    expect(await counted).toBe(1)
  })

  test('a strict route answers only once its event is accepted', async () => {
    const [emitted, accepted] = [gate(), gate()]
    const producer = { emit: (event) => emitted.open(event) ?? accepted.passed }
    const routes = {
      'POST /pay': { mark: { strict: true, resource: 'payment' }, handle: () => ({ id: 5 }) },
      'GET /other': { mark: false },
    }
    const { call, counters } = await serve(framework, routes, { producer })
    let answer: unknown
    const calling = call('POST /pay').then((response) => {
      answer = response
    })

    expect(await emitted.passed).toMatchObject({ target: { id: '5' }, request: { status: 200 } })
    await call('GET /other')
    expect(answer).toBeUndefined()
    accepted.open()
    await calling
    expect(answer).toMatchObject({ status: 200, body: '{"id":5}' })
    expect(counters.accepted).toBe(1)
  })

  test('a strict route answers 503, with nothing of its own, if the event is not accepted', async () => {
    const handle = (_request, response) => response.setHeader('set-cookie', 'session=1') && { secret: 1 }
    const { call } = await serve(
      framework,
      { 'GET /': { mark: { strict: true }, handle } },
      { producer: { emit: fail } },
    )
    const { status, headers, body } = await call('GET /')
    expect([status, headers['set-cookie'], JSON.parse(body).code]).toEqual([
      503,
      undefined,
      'audit_unavailable',
    ])
  })
})

test('a strict route can stream', async () => {
  const parts = Array.from({ length: 200 }, (_, index) => String(index).repeat(1000))
  const { call, eventsUpTo } = await serve('fastify', {
    'GET /': { mark: { strict: true }, handle: () => Readable.from(parts) },
  })
  expect((await call('GET /')).body).toBe(parts.join(''))
  expect(await eventsUpTo(1)).toHaveLength(1)
})

test.each([
  [{ producer: undefined }, /Pass producer/],
  [{ skip: 'healthz' }, /"healthz" is not a pattern/],
  [{ trustProxy: ['10.0.0.0/99'] }, /trustProxy must be/],
  [{ trustProxy: true }, /trustProxy must be/],
])('%j is refused at set-up', (options, message) => {
  expect(() => auditMiddleware({ producer: { emit: fail }, ...options })).toThrow(message)
})
