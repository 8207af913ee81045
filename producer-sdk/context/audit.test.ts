import { expect, test } from 'vitest'
import { audit, createAuditProducer, memoryTransport } from '../index.ts'
import { actorOf } from './actor.ts'

function setUp(service = 'shop') {
  const transport = memoryTransport()
  const producer = createAuditProducer({ service, transport })
  return async (event = {}) => {
    await producer.emit({ action: 'x', ...event })
    return transport.events.at(-1)
  }
}

const job = { actor: 'cron', tenant: 'acme', reason: 'Nightly', metadata: { run: 1 } }

test('outside any context the actor is the system, and audit.set does nothing', async () => {
  audit.set({ actor: 'nobody' })
  expect((await setUp()()).actor).toEqual({ id: 'system', type: 'system' })
  expect(audit.eventId()).toBeUndefined()
})

test("an event inherits a job's context, and what it says itself wins", async () => {
  const emit = setUp()
  await audit.run(job, async () => {
    expect(await emit()).toMatchObject({ ...job, actor: { id: 'cron' } })
    const own = { actor: { id: 'u1' }, tenant: 'other', metadata: { page: 2 } }
    expect(await emit(own)).toMatchObject({ ...own, metadata: { run: 1, page: 2 } })
  })
})

test('what a block sets ends with it', async () => {
  const emit = setUp()
  await audit.run(job, async () => {
    const inner = await audit.run({ reason: 'Retry' }, () => audit.set({ tenant: 'b' }) ?? emit())
    expect(inner).toMatchObject({ actor: { id: 'cron' }, reason: 'Retry', tenant: 'b' })
    expect(await emit()).toMatchObject({ reason: 'Nightly', tenant: 'acme' })
  })
})

test('what is set while capture is off outlasts that', async () => {
  const emit = setUp()
  await audit.run(job, async () => {
    audit.withoutCapture(() => audit.set({ actor: 'u1' }))
    expect(await emit()).toMatchObject({ actor: { id: 'u1' }, tenant: 'acme' })
  })
})

test('a blank context inherits nothing', async () => {
  const { actor, tenant, reason } = await audit.run(job, () => audit.runBlank(setUp()))
  expect([actor.id, tenant, reason]).toEqual(['system', 'default', undefined])
})

test("a producer that passes others' events on adds nothing to them", async () => {
  const event = await audit.run(job, setUp(''))
  expect(Object.keys(event)).toEqual(['id', 'tenant', 'time', 'action', 'operation', 'outcome', 'level'])
  expect(event.tenant).toBe('default')
})

test.each([
  [7n, { id: '7' }],
  [
    { id: 1, username: 'ada', role: 'admin', passwordHash: 'x' },
    { id: '1', name: 'ada', roles: ['admin'] },
  ],
  [
    { _id: { toHexString: () => 'ab' }, roles: [{ name: 'a' }] },
    { id: 'ab', roles: ['a'] },
  ],
  [{ id: 1, attributes: { id: 1, address: 'x' } }, { id: '1' }],
  [
    { sub: 's', iss: 'okta', realm_access: { roles: ['r'] } },
    { id: 's', provider: 'okta', roles: ['r'] },
  ],
  [
    { sub: 'customer', act: { sub: 'agent' } },
    { id: 'agent', onBehalfOf: { id: 'customer' } },
  ],
  [{ name: 'No id' }, undefined],
  [false, undefined],
])('the user %o is the actor %o', (user, actor) => {
  expect(actorOf(user)).toEqual(actor)
})
