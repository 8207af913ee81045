// A program written against a release keeps working in every later one.
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { scratchFolder } from '../support/cli.ts'
import { compare, readFacts } from './facts.ts'
import { schemaFacts } from './schema-facts.ts'
import { surface } from './surface.ts'
import { typeFacts } from './type-facts.ts'

test.for(Object.entries(surface))('the %s are as recorded', async ([part, factsNow]) => {
  const { breaks, changes } = compare(readFacts(part), await factsNow())
  const file = `test/compatibility/surface/${part}.txt`
  const undo = `This breaks programs that use a release. Keep the old form working. Only if no such program can
notice, as with a raised limit, correct the line in ${file} by hand.`
  expect(breaks, `${breaks.join('\n')}\n\n${undo}\n`).toEqual([])
  const record = `This adds to the public surface, for good. If you mean to, run "npm run record:surface" and commit ${file}.`
  expect(changes, `${changes.join('\n')}\n\n${record}\n`).toEqual([])
})

test('a change of types is a break only if a caller can notice', () => {
  const released = 'interface In { a?: string }; export declare function f(x: In): Promise<{ b: number }>'
  const changes = {
    optionAdded: ['a?: string', 'a?: string; c?: 1'],
    inputWidened: ['a?: string', 'a?: string | number'],
    resultAdded: ['b: number', 'b: number; c?: 1'],
    typeRenamed: [/\bIn\b/g, 'Options'],
    breaksByRename: [' f(', ' g('],
    breaksByNewOption: ['a?: string', 'a?: string; c: 1'],
    breaksByRequiring: ['a?:', 'a:'],
    breaksByArgument: ['x: In', 'x: In, y: 1'],
    breaksByInput: ['string', "'x'"],
    breaksByResult: ['number', 'string'],
    breaksByAbsence: ['b:', 'b?:'],
  }
  const folder = scratchFolder()
  const entries = Object.entries({ released: ['', ''], ...changes }).map(([name, [old, next]]) => {
    writeFileSync(join(folder, `${name}.mts`), released.replace(old, next))
    return [name, join(folder, `${name}.mts`)]
  })
  const facts = typeFacts(Object.fromEntries(entries))
  const of = (name: string) =>
    facts
      .filter(([place]) => place.startsWith(`${name} `))
      .map(([place, text]) => [place.slice(name.length), text])
  const names = Object.keys(changes)
  expect(names.filter((name) => compare(of('released'), of(name)).breaks.length > 0)).toEqual(
    names.filter((name) => name.startsWith('breaks')),
  )
})

test.for([
  ['a new member', { properties: { a: { type: 'string' }, b: {} } }, true, 0],
  ['a member now required', { required: ['a'] }, true, 1],
  ['a new limit', { properties: { a: { type: 'string', maxLength: 1 } } }, true, 1],
  ['a lost member', { properties: {} }, false, 1],
  ['an answer that is now always there', { required: ['a'] }, false, 0],
  ['an answer that may now be null', { properties: { a: { type: ['string', 'null'] } } }, false, 1],
])('in a schema, %s is judged rightly', ([, change, isGiven, breaks]) => {
  const released = { type: 'object', properties: { a: { type: 'string' } } }
  const [before, after] = [released, { ...released, ...change }].map((schema) =>
    schemaFacts('x', schema, isGiven),
  )
  expect(compare(before, after).breaks).toHaveLength(breaks)
})
