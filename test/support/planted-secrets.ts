// Random events with sensitive values in every free-form place. Each value holds one of `traces`.
import fc from 'fast-check'

const word = 'Pl4nted'
const base64url = (text: string) => Buffer.from(text).toString('base64url')
const basic = btoa(`ada:${word}`)

/** What must not be found afterwards, in any spelling that `spellings` gives. */
export const traces = new RegExp(
  [
    word,
    basic.slice(0, 12),
    base64url(word),
    '4242.{0,5}4242',
    '3704.{0,5}0044',
    '219-09-9999',
    '7946.{0,5}0958',
  ].join('|'),
  'i',
)

const byShape = fc.constantFrom(
  '4242424242424242',
  '4242 4242 4242 4242',
  'DE89 3704 0044 0532 0130 00',
  '219-09-9999',
  '+44 20 7946 0958',
  `${word}@example.com`,
  `${base64url('{"alg":"HS256"}')}.${base64url(word)}.${word}`,
  `Bearer ${word}`,
  `Basic ${basic}`,
  `ghp_${word.repeat(5)}`,
  `-----BEGIN PRIVATE KEY-----\n${word}\n-----END PRIVATE KEY-----`,
)
const secretKey = fc.constantFrom('password', 'API_KEY', 'x-auth-token', 'clientSecret', 'Cookie')
const byKey = secretKey.chain((key) =>
  fc.constantFrom(
    `https://a.example/b?c=1&${key}=${word}`,
    `https://a.example/cb#code=${word}`,
    `postgres://app:${word}@db/shop`,
    `\n${key}: ${word}\n`,
    JSON.stringify({ [key]: word }),
  ),
)

const filler = fc.constantFrom('', 'see', 'é😀', 'it failed:', '(twice)', 'a=b', '100%', '"so"')
const sentence = fc.tuple(filler, fc.oneof(byShape, byKey), filler).map((parts) => parts.join(' ').trim())
const spellings = [
  (text: string) => text,
  (text: string) => `/go?next=${encodeURIComponent(text)}`,
  (text: string) => JSON.stringify({ text }),
  (text: string) => JSON.stringify({ text, more: 1 }).slice(0, -4),
]
const text = fc.tuple(sentence, fc.constantFrom(...spellings)).map(([plain, spell]) => spell(plain))

/** A bare number that is given as an id is that id, even if it passes for a card or an SSN. */
const idText = text.filter((given) => !/^[\d-]+$/.test(given))

const { json, object } = fc.letrec((tie) => ({
  json: fc.oneof(
    { maxDepth: 3 },
    text,
    fc.constantFrom(null, true, 7, 4242424242424242),
    secretKey.chain((key) => fc.constantFrom({ [key]: word }, { name: key, value: word }, [[key, word]])),
    fc.array(tie('json'), { maxLength: 3 }),
    tie('object'),
    tie('object').map((value) => JSON.stringify(value)),
  ),
  object: fc.dictionary(fc.oneof(fc.constantFrom('a', 'b', 'note'), text), tie('json'), { maxKeys: 3 }),
}))

const some = (fields: Record<string, fc.Arbitrary<unknown>>, ...requiredKeys: string[]) =>
  fc.record(fields, { requiredKeys, noNullPrototype: true })
const target = some({ type: text, id: text, name: text }, 'type')
const values = fc.array(json, { maxLength: 2 })
const change = fc.oneof(
  some({ field: text, label: text, old: json, new: json, added: values, removed: values }, 'field'),
  secretKey.map((field) => ({ field, old: word, new: `${word}2` })),
)

export const eventWithSecrets = some(
  {
    action: fc.oneof(fc.constant('user.update'), text),
    actor: some(
      { id: fc.constant('u_1'), roles: fc.array(text, { maxLength: 2 }), realm: text, attributes: object },
      'id',
    ),
    target,
    related: fc.array(target, { maxLength: 2 }),
    changes: fc.array(change, { maxLength: 3 }),
    message: text,
    reason: text,
    metadata: object,
    service: some({ name: text, host: text }, 'name'),
    source: some({ userAgent: text, city: text }),
    request: some({
      id: idText,
      url: text,
      route: text,
      status: fc.constant(200),
      query: object,
      headers: object,
      bodies: some({ request: json, response: json }),
      filter: json,
      results: json,
    }),
    traceId: idText,
    error: some({ name: text, code: text, message: text, stack: text }),
    altered: fc.array(some({ path: text, reason: text, detail: text }, 'path', 'reason'), { maxLength: 1 }),
  },
  'action',
)
