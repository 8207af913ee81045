// released/ holds each schema, without its docs, as each release wrote it. Those files never change.
import { readdirSync, readFileSync } from 'node:fs'
import avro from 'avsc'
import { expect, test } from 'vitest'

const read = (path: string) =>
  JSON.parse(readFileSync(new URL(path, import.meta.url), 'utf8'), (key, value) =>
    key === 'doc' ? undefined : value,
  )
const names = readdirSync(new URL('.', import.meta.url)).filter((name) => name.endsWith('.avsc'))
const releasesOf = (name: string) =>
  readdirSync(new URL('released', import.meta.url))
    .filter((file) => file.startsWith(name.replace('avsc', '')))
    .map((file) => read(`released/${file}`))

/** Old records stay in topics, and old consumers go on running, so each must read the other. */
function assertCompatible(...schemas) {
  const [one, other] = schemas.map((schema) => avro.Type.forSchema(structuredClone(schema)))
  one.createResolver(other)
  other.createResolver(one)
}

test.each(names)('%s is compatible with every release, and is on record as one', (name) => {
  for (const released of releasesOf(name)) assertCompatible(read(name), released)
  expect(releasesOf(name), `Add it to schemas/released/ under the next number.`).toContainEqual(read(name))
})

const field = (fields, name: string) => fields.find((candidate) => candidate.name === name)

test.each([
  ['a new field with no default', (fields) => fields.push({ name: 'risk', type: 'int' })],
  ['a required field removed', (fields) => fields.shift()],
  ['a required field renamed', (fields) => Object.assign(field(fields, 'action'), { name: 'verb' })],
  ['another type', (fields) => Object.assign(field(fields, 'message'), { type: ['null', 'long'] })],
  [
    'a change in a nested record',
    (fields) => field(fields, 'actor').type[1].fields.push({ name: 'x', type: 'int' }),
  ],
])('%s is refused', (_name, change) => {
  const schema = read('audit-event.avsc')
  change(schema.fields)
  expect(() => assertCompatible(schema, read('audit-event.avsc'))).toThrow(
    /cannot read|no matching field|incompatible/,
  )
})
