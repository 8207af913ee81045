import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { pino } from 'pino'
import { afterAll, expect, test } from 'vitest'
import { normalizeEvent } from '../../schemas/normalize.ts'
import { customStep, defineProcessor, loadProcessor } from './define-processor.ts'
import { startProcessor } from './run-processor.ts'

const folder = mkdtempSync(join(tmpdir(), 'auditline-modules-'))
afterAll(() => rmSync(folder, { recursive: true }))

const given = { id: 'e1', tenant: 'acme', time: '2026-03-01T09:30:00.000Z', action: 'a' }

async function through(process) {
  const step = customStep(defineProcessor({ name: 'p', process }), pino({ enabled: false }))
  const { passed, failures } = await step([{ record: { offset: 0 }, value: normalizeEvent(given) }], {
    group: 'g',
    signal: new AbortController().signal,
  })
  return passed[0]?.value ?? failures[0]?.error.message ?? 'dropped'
}

test.each([
  ['changes it in place', (event) => void Object.assign(event, { reason: 'r' }), { ...given, reason: 'r' }],
  ['returns another', async () => ({ action: 'b' }), { ...given, action: 'b' }],
  ['moves it to a tenant', (event) => ({ ...event, tenant: 'other' }), { id: 'e1', tenant: 'other' }],
  [
    'adds a secret',
    (event) => ({ ...event, metadata: { password: 'p' } }),
    { metadata: { password: '[REDACTED]' } },
  ],
  ['adds what JSON lacks', (event) => ({ ...event, metadata: { n: 1n } }), { metadata: { n: '1' } }],
])('an event is valid after a processor that %s', async (_name, process, expected) => {
  expect(await through(process)).toMatchObject(expected)
})

test.each([
  [() => null, /^dropped$/],
  [async () => null, /^dropped$/],
  [() => false, /must be an object/],
  [(event) => [event], /must be an object/],
  [(event) => ({ ...event, id: 'e2' }), /^id must stay/],
  [(event) => void Object.assign(event, { outcome: 'odd' }), /^outcome must be one of/],
  [(event) => void Object.assign(event, { risk: 1 }), /^risk is not a field/],
])('%s gives %s', async (process, expected) => {
  expect(await through(process)).toMatch(expected)
})

test.each([
  ['export default {', /cannot be loaded/],
  ['export const processor = {}', /The default export of .*expected object/],
  ['export default { name: "two words", process() {} }', /name: Use the letters A to Z/],
  ['export default { name: "p" }', /process: must be a function/],
])('the module %j is refused at the start', async (source, message) => {
  const path = join(folder, `${Buffer.from(source).toString('hex')}.mjs`)
  writeFileSync(path, source)
  await expect(loadProcessor(path)).rejects.toThrow(message)
})

test.each([
  [{ group: '' }, /group: Use the letters A to Z/],
  [{ group: 'audit.sink' }, /is Auditline's/],
  [{ from: 'latest' }, /from: /],
  [{ metrics: { port: 0 } }, /metrics: port/],
  [{ brokers: undefined }, /AUDITLINE_BROKERS/],
])('runProcessor refuses %j before it connects', async (options, message) => {
  const valid = {
    group: 'g',
    process() {},
    brokers: ['127.0.0.1:4239'],
    registryUrl: 'http://127.0.0.1:4239',
  }
  await expect(startProcessor({ ...valid, ...options }, {})).rejects.toThrow(message)
})
