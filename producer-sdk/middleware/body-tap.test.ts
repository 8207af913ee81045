import { gzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { createBodyTap } from './body-tap.ts'

test.each([
  ['before', '{"id":1}', { id: 1 }],
  ['after', gzipSync('{"id":1}'), expect.stringMatching(/^\[\d+ bytes\]$/)],
])('a body that is seen %s it is compressed', (_when, chunk, expected) => {
  const tap = createBodyTap()
  tap.add(chunk)
  expect(tap.read('application/json', 'gzip')).toEqual(expected)
})
