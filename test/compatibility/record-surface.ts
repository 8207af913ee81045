// `npm run record:surface`: brings surface/ up to date, and refuses a break.
import { expect, test } from 'vitest'
import { compare, readFacts, writeFacts } from './facts.ts'
import { surface } from './surface.ts'

test.for(Object.entries(surface))('records the %s', async ([part, factsNow]) => {
  const facts = await factsNow()
  expect(compare(readFacts(part), facts).breaks).toEqual([])
  writeFacts(part, facts)
})
