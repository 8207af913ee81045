import { expect, test } from 'vitest'
import { normalizeEvent } from '../schemas/normalize.ts'
import { diff } from './diff.ts'

const masked = '[REDACTED]'
const decimal = (text) => ({ toJSON: () => text })

test.each([
  ['key order', { a: { x: 1, y: 2 } }, { a: { y: 2, x: 1 } }],
  ['time zones', { a: new Date('2026-01-01T01:00+01:00') }, { a: new Date('2026-01-01T00:00Z') }],
  ['decimals', { a: decimal('1.1'), b: 5n }, { a: decimal('1.1'), b: 5 }],
  ['NaN, zero and undefined', { a: Number.NaN, b: 0, c: undefined }, { a: Number.NaN, b: -0 }],
  ['the order of a Set', { a: new Set([1, 2]) }, { a: new Set([2, 1]) }],
  ['an unchanged secret', { password: 'a', pin: 1 }, { password: 'a', pin: 1 }],
])('no change is listed for %s', (_name, before, after) => {
  expect(diff(before, after, { mask: ['pin'] })).toEqual([])
})

test.each([
  [
    'a new object',
    null,
    { a: 1, b: { c: null } },
    {},
    [
      { field: 'a', new: 1 },
      { field: 'b', new: { c: null } },
    ],
  ],
  ['a deleted one', { a: 1 }, undefined, {}, [{ field: 'a', old: 1 }]],
  [
    'null and absent',
    { a: null },
    { b: null },
    {},
    [
      { field: 'b', new: null },
      { field: 'a', old: null },
    ],
  ],
  [
    'nesting',
    { a: { b: 1, c: 1 } },
    { a: { b: 2, c: 1 } },
    { labels: { 'a.b': 'B' } },
    [{ field: 'a.b', label: 'B', old: 1, new: 2 }],
  ],
  ['keys with dots', { a: { 'x.y': 1 } }, { a: {} }, {}, [{ field: 'a', old: { 'x.y': 1 }, new: {} }]],
  ['members', { a: ['x', 'y'] }, { a: ['y', 'z'] }, {}, [{ field: 'a', added: ['z'], removed: ['x'] }]],
  ['a new order', { a: [1, 2] }, { a: [2, 1] }, {}, [{ field: 'a', old: [1, 2], new: [2, 1] }]],
  ['a repeated member', { a: [1] }, { a: [1, 1] }, {}, [{ field: 'a', old: [1], new: [1, 1] }]],
  ['a collection', { a: [1, 2] }, { a: [3, 2, 1] }, { collections: ['a'] }, [{ field: 'a', added: [3] }]],
  ['include', null, { a: { b: 1, c: 2 }, d: 3 }, { include: ['a.b'] }, [{ field: 'a', new: { b: 1 } }]],
  [
    'exclude',
    { a: { b: 1 }, ab: 1 },
    { a: { b: 2 }, ab: 2 },
    { exclude: ['a'] },
    [{ field: 'ab', old: 1, new: 2 }],
  ],
  ['a mask on create', null, { a: [{ b: 1 }] }, { mask: ['a.b'] }, [{ field: 'a', new: [{ b: masked }] }]],
  [
    'a mask on update',
    { a: { b: 1 } },
    { a: { b: 2 } },
    { mask: ['a'] },
    [{ field: 'a', old: masked, new: masked }],
  ],
  ['a mask on delete', { a: 1 }, null, { mask: ['a'] }, [{ field: 'a', old: masked }]],
  [
    'a big integer',
    { a: 2n ** 60n },
    { a: 2n ** 60n + 1n },
    {},
    [{ field: 'a', old: '1152921504606846976', new: '1152921504606846977' }],
  ],
  [
    "Object's own names",
    {},
    JSON.parse('{"__proto__":1,"constructor":2}'),
    { labels: {} },
    [
      { field: '__proto__', new: 1 },
      { field: 'constructor', new: 2 },
    ],
  ],
])('%s', (_name, before, after, options, changes) => {
  expect(diff(before, after, options)).toStrictEqual(changes)
})

test('a changed secret is listed, and masked on the way out', () => {
  const { changes } = normalizeEvent({ action: 'x', changes: diff({ password: 'a' }, { password: 'b' }) })
  expect(changes).toEqual([{ field: 'password', old: masked, new: masked }])
})

test('a cycle is survived, and the result shares nothing with the object', () => {
  const after = { list: [1] }
  after.self = after
  const changes = diff(null, after)
  after.list.push(2)
  expect(changes).toEqual([
    { field: 'list', new: [1] },
    { field: 'self', new: '[Circular]' },
  ])
})

test.each([
  [{ name: 'DB_PASSWORD', value: 'a' }, { value: 'b' }, 'value'],
  [{ kind: 'Secret', data: { url: 'a' } }, { data: { url: 'b' } }, 'data'],
])('a secret that only its neighbour names is masked in %j', (before, changed, field) => {
  expect(diff(before, { ...before, ...changed })).toEqual([{ field, old: '[REDACTED]', new: '[REDACTED]' }])
})
