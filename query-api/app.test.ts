import { readFileSync } from 'node:fs'
import { gzipSync } from 'node:zlib'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { apiInProcess } from '../test/support/api-in-process.ts'
import { lacksSharedData, sharedData } from '../test/support/needs.ts'
import { seed } from '../test/support/seed.ts'
import { maxBodyBytes } from './body.ts'
import { filterParameters } from './filters/parameters.ts'

describe('ingest', () => {
  test.each([
    ['one event', '{"id":"a","action":"x"}', ['a']],
    ['an array', '[{"id":"a","action":"x"},{"id":7,"action":"x"}]', ['a', '7']],
    [
      'NDJSON with a BOM, CRLF and blank lines',
      '\ufeff{"id":"a","action":"x"}\r\n\r\n{"id":"b","action":"x"}\n',
      ['a', 'b'],
    ],
    [
      'commas and brackets in text, however many',
      `{"id":"a","action":"x","message":"${'\\",['.repeat(600_000)}"}`,
      ['a'],
    ],
    ['an empty array', '[]', []],
  ])('takes %s', async (_name, body, ids) => {
    const { call, emitted } = await apiInProcess()
    const answer = await call('/v1/events', { body, headers: { 'content-type': 'text/plain' } })
    expect([answer.statusCode, answer.json()]).toEqual([202, { ids }])
    expect(emitted.map(({ id }) => id)).toEqual(ids)
  })

  test.each([
    [
      'a wrong event among right ones',
      '[{"action":"x"},{"action":"x","actor":{}}]',
      400,
      /Event 1: actor\.id/,
    ],
    ['a broken line', '{"action":"x"}\n{"action"', 400, /line 2/],
    ['an action of our own', '[{"action":"x"},{"action":"Auditline.export"}]', 400, /Event 1: action/],
    ['bytes that are not UTF-8', Buffer.from([0x1f, 0x8b, 0xff]), 400, /UTF-8/],
    ['nothing', '', 400, /./],
    ['too many events', JSON.stringify(Array(10_001).fill({ action: 'x' })), 413, /at most 10000/],
    ['too many lines', '1\n'.repeat(1_000_000), 413, /at most 10000/],
    ['too many small values', `[${'{},'.repeat(5_000_000)}{}]`, 413, /over 1000000 JSON values/],
    ['brackets without end', '['.repeat(maxBodyBytes), 413, /over 1000000 JSON values/],
    ['gzip that expands hugely', gzipSync(Buffer.alloc(2 * maxBodyBytes)), 400, /not compressed/],
    ['too many bytes', ' '.repeat(maxBodyBytes + 1), 413, /too large/],
  ])('refuses %s, and sends none', async (_name, body, status, detail) => {
    const { call, emitted } = await apiInProcess()
    expect((await call('/v1/events', { body })).json()).toMatchObject({
      status,
      detail: expect.stringMatching(detail),
    })
    expect(emitted).toEqual([])
  })

  test.skipIf(lacksSharedData())('takes what a Kubernetes audit webhook sends', async () => {
    const { call, emitted } = await apiInProcess()
    const body = readFileSync(sharedData('kubernetes/aggregated-flunder-create-eventlist.json'))
    const answer = await call('/v1/webhooks/kubernetes?tenant=cluster', { body })
    const requests = new Set(JSON.parse(String(body)).items.map(({ auditID }) => auditID))
    expect(answer.statusCode).toBe(202)
    expect(emitted.map(({ tenant }) => tenant)).toEqual([...requests].map(() => 'cluster'))
    expect(
      (await call('/v1/webhooks/kubernetes', { body: { kind: 'EventList', items: [{}] } })).statusCode,
    ).toBe(400)
  })
})

describe('bad input', () => {
  test.each([
    ['/v1/events?acter=u1', 'acter'],
    ['/v1/events?actor=', 'actor'],
    ['/v1/events?tenant=a&tenant=b', 'tenant'],
    ['/v1/events?limit=1001', 'limit'],
    ['/v1/events?limit=ten', 'limit'],
    ['/v1/events?cursor=abc', 'cursor'],
    ['/v1/events?outcome=fine', 'outcome'],
    ['/v1/events?from=2026', 'from'],
    ['/v1/events?from=2026-02-30', 'from'],
    ['/v1/events?to=2026-03-01T10:00', 'to'],
    ['/v1/events?from=-1h&to=-2h', 'from'],
    ['/v1/events?ip=10.1', 'ip'],
    ['/v1/events?metadata=plan', 'metadata'],
    ['/v1/events?q=%22open', 'q'],
    ['/v1/actors/u1/timeline?actor=u2', 'actor'],
    ['/v1/aggregates?groupBy=actor,action,outcome,level', 'groupBy'],
    ['/v1/aggregates?groupBy=actor_id', 'groupBy'],
    ['/v1/aggregates?interval=year', 'interval'],
    ['/v1/aggregates?timeZone=Mars/Olympus', 'timeZone'],
    ['/v1/export?format=xml', 'format'],
    ['/v1/targets/a/b/state?at=now&event=e', 'at'],
  ])('%s is a 400 that names %s', async (url, name) => {
    const answer = await (await apiInProcess()).call(url)
    expect(answer.headers['content-type']).toContain('application/problem+json')
    expect(answer.json()).toEqual({
      type: 'about:blank',
      title: 'Bad Request',
      status: 400,
      code: 'invalid_parameter',
      detail: expect.stringMatching(`^${name}: `),
    })
  })

  test('a made-up Last-Event-ID is a 400', async () => {
    const { call } = await apiInProcess()
    expect((await call('/v1/stream', { headers: { 'last-event-id': '17' } })).statusCode).toBe(400)
  })

  test('never gives a 500, and never enters the SQL', async () => {
    const { call, statements } = await apiInProcess()
    const pieces = ['zqz', 'zqz', '-24h', '10.0.0.0/8', 'actor', 'day', ...'\'"\\{}=*,.:/1 \0é%']
    const value = fc.string({ unit: fc.constantFrom(...pieces), minLength: 1, maxLength: 4 })
    const names = [
      ...Object.keys(filterParameters.shape),
      'cursor',
      'limit',
      'groupBy',
      'interval',
      'timeZone',
      'at',
    ]
    const query = fc.array(fc.tuple(fc.constantFrom(...names, '__proto__', 'metadata.zqz'), value), {
      maxLength: 2,
    })
    const paths = ['events', 'events/X', 'aggregates', 'facets', 'targets/X', 'targets/X/X/state', 'export']

    const property = fc.asyncProperty(fc.constantFrom(...paths), value, query, async (path, id, pairs) => {
      const answer = await call(
        `/v1/${path.replaceAll('X', encodeURIComponent(id))}?${new URLSearchParams(pairs)}`,
      )
      expect([200, 400, 404]).toContain(answer.statusCode)
    })
    await fc.assert(property, { seed, numRuns: 500 })
    expect(
      statements.filter(({ params }) => Object.values(params).join().includes('zqz')).length,
    ).toBeGreaterThan(25)
    expect(statements.filter(({ sql }) => sql.includes('zqz'))).toEqual([])
  })

  test('as a body never gives a 500', async () => {
    const { call } = await apiInProcess()
    const key = fc.constantFrom(
      'action',
      'tenant',
      'actor',
      'time',
      'target',
      'changes',
      'ttlSeconds',
      'items',
    )
    const body = fc.oneof(
      fc.json(),
      fc.string(),
      fc.dictionary(key, fc.jsonValue()).map((value) => JSON.stringify(value)),
    )
    const path = fc.constantFrom('/v1/events', '/v1/viewer-tokens', '/v1/webhooks/kubernetes')
    const property = fc.asyncProperty(path, body, async (url, body) => {
      expect([200, 202, 400]).toContain((await call(url, { body })).statusCode)
    })
    await fc.assert(property, { seed, numRuns: 300 })
  })
})

test('reads, writes and refusals each have a rate of their own', async () => {
  const limits = { readsPerMinute: 2, writesPerMinute: 3, refusalsPerMinute: 1 }
  const { call } = await apiInProcess({ settings: { limits } })
  async function statuses(options) {
    const found = []
    for (let count = 0; count < 4; count++) found.push((await call('/v1/events', options)).statusCode)
    return found
  }
  expect(await statuses({ key: 'wrong' })).toEqual([401, 429, 429, 429])
  expect(await statuses({})).toEqual([200, 200, 429, 429])
  expect(await statuses({ body: { action: 'x' } })).toEqual([202, 202, 202, 429])
  expect(Number((await call('/v1/events')).headers['retry-after'])).toBeGreaterThan(0)
})

test('an unknown route is a 404, with a key or without', async () => {
  const { call } = await apiInProcess()
  expect((await call('/v1/event', { key: 'none' })).json()).toMatchObject({ status: 404, code: 'not_found' })
})

test('only listed origins may call from a page', async () => {
  const { call } = await apiInProcess({ settings: { corsOrigins: ['https://app.example.com'] } })
  async function allowed(origin, url, method) {
    const { headers } = await call(url, {
      method,
      headers: { origin, 'access-control-request-method': 'GET' },
    })
    return headers['access-control-allow-origin']
  }
  for (const request of [
    ['/v1/events', 'OPTIONS'],
    ['/v1/events', 'GET'],
    ['/v1/export', 'GET'],
  ]) {
    expect(await allowed('https://app.example.com', ...request)).toBe('https://app.example.com')
    expect(await allowed('https://other.example.com', ...request)).toBeUndefined()
  }
})

test('/docs describes every keyed route, resolves its references, and loads nothing', async () => {
  const { call, routes } = await apiInProcess()
  const { body } = await call('/docs')
  const { paths, components } = JSON.parse(body)
  const keyed = routes.filter(({ method, url }) => url.startsWith('/v1') && method !== 'HEAD')
  expect(keyed.length).toBeGreaterThan(10)
  for (const { method, url } of keyed) {
    expect(paths[url.replace(/:(\w+)/g, '{$1}')][method.toLowerCase()].summary, url).toBeTruthy()
  }
  expect(paths['/v1/events'].get.parameters.map(({ name }) => name)).toEqual(
    expect.arrayContaining(Object.keys(filterParameters.shape)),
  )
  const references = [...body.matchAll(/"\$ref":"#\/components\/schemas\/([^"]*)"/g)].map(([, name]) => name)
  expect([...new Set(references)].sort()).toEqual(Object.keys(components.schemas).sort())

  const page = await call('/docs', { headers: { accept: 'text/html' } })
  expect(page.body).toContain('GET /v1/aggregates')
  expect(page.body).not.toMatch(/<script|<link|src=/)
})
