import { describe, expect, test } from 'vitest'
import { frameworks, serve } from '../../test/support/audited-servers.ts'
import { audit } from '../index.ts'

describe.each(Object.keys(frameworks))('%s', (framework) => {
  test('query, headers, bodies and results are recorded on request, and masked', async () => {
    const mark = { resource: 'user', query: true, headers: true, bodies: true, mask: ['tax_id'] }
    const routes = {
      'POST /users': { mark, handle: () => ({ id: 1, accessToken: 'S3CRET' }) },
      'GET /users': {
        mark: { resource: 'user', results: true },
        handle: () => [{ id: 1, password: 'S3CRET' }],
      },
      'PUT /users': {},
    }
    const { eventOf } = await serve(framework, routes)
    const headers = {
      Authorization: 'Bearer S3CRET',
      cookie: 'a=S3CRET',
      'sec-websocket-protocol': 'bearer, S3CRET',
      referer: 'https://a.example/?code=S3CRET',
    }
    const init = { headers, body: { name: 'Ada', password: 'S3CRET', deep: [{ taxId: 'S3CRET' }] } }

    const event = await eventOf('POST /users?page=2&code=S3CRET&api_key=S3CRET&f[TaxId]=S3CRET', init)
    expect(JSON.stringify(event)).not.toContain('S3CRET')
    expect(event.request).toMatchObject({
      url: expect.stringContaining('/users?page=2&code=[REDACTED]'),
      query: { page: '2' },
      headers: { authorization: '[REDACTED]', 'content-type': 'application/json' },
      bodies: { request: { name: 'Ada' }, response: { id: 1 } },
    })
    expect(event.altered.map(({ path }) => path)).toContain('request.bodies.request.deep[0].taxId')
    expect((await eventOf('GET /users')).request.results).toEqual([{ id: 1, password: '[REDACTED]' }])
    expect(JSON.stringify(await eventOf('PUT /users?page=2', init))).not.toMatch(/Ada|page|referer|REDACTED/)
  })

  test('a secret in the path is masked, and is no id of a target', async () => {
    const routes = {
      'POST /orgs/:org/:pin_no/invites/:token': { mark: { resource: 'invite', mask: ['pinNo'] } },
    }
    const { eventOf } = await serve(framework, routes)
    const event = await eventOf('POST /orgs/7/S3CRET/invites/a%20S3CRET')
    expect(event).toMatchObject({
      action: 'invite.update',
      request: { url: '/orgs/7/[REDACTED]/invites/[REDACTED]' },
    })
    expect(JSON.stringify(event)).not.toContain('S3CRET')
  })

  test.each(['{"password":S3CRET}', `{"user":"${'a'.repeat(50)}","password":'S3CRET'}`])(
    'the error about the body %s quotes none of it',
    async (body) => {
      const { eventOf } = await serve(framework, { 'POST /': { handle: () => JSON.parse(body) } })
      const event = await eventOf('POST /', { body })
      expect(event.error.message).toContain('JSON')
      expect(JSON.stringify(event)).not.toContain('S3CRET')
    },
  )

  test('large content is cut, and stays masked', async () => {
    const rows = Array.from({ length: 20_000 }, () => ({ ssn: 'S3CRET', note: '😀é' }))
    const routes = { 'POST /': { handle: () => rows } }
    const { eventOf } = await serve(framework, routes, { bodies: true, mask: ['ssn'], maxContentBytes: 500 })
    const event = await eventOf('POST /', { body: rows.slice(0, 1000) })
    expect(JSON.stringify(event)).not.toContain('S3CRET')
    expect(event.request.bodies.request[0]).toEqual({ ssn: '[REDACTED]', note: '😀é' })
    expect(JSON.stringify(event.request.bodies).length).toBeLessThan(1200)
    expect(event.altered).toContainEqual({
      path: 'request.bodies.request',
      reason: 'truncated',
      detail: 'over 500 bytes',
    })
  })

  test('a long user agent, a NUL, a BigInt, a cycle and half a surrogate pair cost no event', async () => {
    const cycle = {}
    cycle.self = cycle
    const metadata = { nul: 'a\0b', big: 2n ** 70n, cycle, half: 'a\ud83d' }
    const handle = () => audit.set({ metadata, action: `x${'😀'.repeat(2000)}` }) ?? {}
    const { eventOf } = await serve(framework, { 'GET /': { handle } })
    const event = await eventOf('GET /', { headers: { 'user-agent': 'a'.repeat(12_000) } })

    expect(event.source.userAgent).toHaveLength(12_000)
    expect(event.action).toBe(`x${'😀'.repeat(1023)}`)
    expect(event.metadata).toEqual({
      nul: 'a\uFFFDb',
      big: '1180591620717411303424',
      cycle: { self: '[Circular]' },
      half: 'a\uFFFD',
    })
    expect(event.altered.map(({ path }) => path).sort()).toEqual([
      'action',
      'metadata.big',
      'metadata.cycle.self',
      'metadata.half',
      'metadata.nul',
    ])
    expect(cycle.self).toBe(cycle)
  })
})
