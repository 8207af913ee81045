import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { afterAll, expect, test } from 'vitest'
import { loadActors } from './load-actors.ts'

const folder = mkdtempSync(join(tmpdir(), 'auditline-actors-'))
afterAll(() => rmSync(folder, { recursive: true }))

async function load(content, options = {}) {
  const path = join(folder, 'people')
  writeFileSync(path, content)
  const [entries, problems] = [[], []]
  const result = await loadActors([path], {
    put: async (some) => void entries.push(...some),
    onBad: (place, problem) => problems.push(`${place.replace(path, 'people')}: ${problem}`),
    ...options,
  })
  return { ...result, entries, problems }
}

const zoe = { tenant: 'acme', id: '7', name: 'Zoë', email: 'zoe@example.com', roles: ['a', 'b'] }
const csv = 'tenant,id,name,email,roles\nacme,7,Zoë,zoe@example.com,"a, b"\n'

test.each([
  ['CSV', csv],
  ['UTF-16 with CRLF', Buffer.from(`\ufeff${csv.replaceAll('\n', '\r\n')}`, 'utf16le')],
  ['a named code page', Buffer.from(csv, 'latin1'), { encoding: 'windows-1252' }],
  ['gzip', gzipSync(csv)],
  [
    'a title, semicolons and other names',
    'Staff\n\nUser ID;Display Name;E-Mail;Groups\n7;Zoë;zoe@example.com;a|b\n;;;\n',
    { tenant: 'acme' },
  ],
  ['NDJSON', `${JSON.stringify({ ...zoe, id: 7, salary: 1 })}\n`],
  ['a JSON array', JSON.stringify([zoe], null, 2)],
  ["a resolver's answer", JSON.stringify({ actors: [zoe] })],
])('%s gives the same entry', async (_name, content, options = {}) => {
  expect(await load(content, options)).toMatchObject({ entries: [zoe], problems: [], loaded: 1 })
})

test.each([
  ['id,name\n,A\n2,B\n', 1, /^people:2: id is required/],
  ['{"id":"1","name":5}\n{"id":"2"}\n', 1, /^people:1: name must be text/],
  ['id,tenant\n1,other\n2,acme\n', 1, /^people:2: tenant differs/],
  ['id,name\n1.23457E+17,A\n', 0, /^people:2: id has lost digits/],
  ['id,name,Name\n1,A,B\n', 0, /^people:2: name is given twice/],
  ['name,email\nA,a@example.com\n', 0, /^people: The format is not known/],
  [Buffer.from(csv, 'latin1'), 0, /^people:2: .*--encoding/],
])('what is wrong is named, and the rest is loaded: %#', async (content, loaded, problem) => {
  expect(await load(content, { tenant: 'acme' })).toMatchObject({
    loaded,
    bad: 1,
    problems: [expect.stringMatching(problem)],
  })
})

test('a long file goes in parts, and columns that mean nothing are named', async () => {
  const sizes = []
  const rows = Array.from({ length: 4500 }, (_, id) => `${id},x\n`).join('')
  const result = await load(`id,Desk\n${rows}`, { put: async ({ length }) => void sizes.push(length) })
  expect(result).toMatchObject({ loaded: 4500, ignored: ['Desk'] })
  expect(sizes).toEqual([2000, 2000, 500])
})
