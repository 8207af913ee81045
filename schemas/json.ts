export type JsonValue = string | number | boolean | null | JsonValue[] | JsonObject
export interface JsonObject {
  [key: string]: JsonValue
}

/** Whether `value` is an object other than an array. */
export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

/** Assigns as data, even when `key` is `__proto__`. */
export function setOwn<T>(object: Record<string, T>, key: string, value: T): void {
  if (key !== '__proto__') object[key] = value
  else Object.defineProperty(object, key, { value, enumerable: true, writable: true, configurable: true })
}

const mayHoldLongInteger = /(?:^|[:,[])\s{0,64}-?\d{16}/
const escapeQuoteOrNumber = /\\.|"|-?\d[\d.eE+-]*/g

/** `JSON.parse`, except that an integer which a double would round is kept whole, as text. */
export function parseJson(source: string): JsonValue {
  const parsed: JsonValue = JSON.parse(source)
  if (!mayHoldLongInteger.test(source)) return parsed

  let inString = false
  const quoted = source.replace(escapeQuoteOrNumber, (token) => {
    if (token === '"') inString = !inString
    const isRounded = !inString && /^-?\d{16,}$/.test(token) && String(Number(token)) !== token
    return isRounded ? `"${token}"` : token
  })
  return JSON.parse(quoted)
}

/** The RFC 8785 form of a JSON value: equal values give equal text. Undefined members are left out. */
export function canonicalJson(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(canonicalJson).join(',')}]`
  if (!isObject(value)) return JSON.stringify(value)

  let members = ''
  for (const key of Object.keys(value).sort()) {
    if (value[key] !== undefined) members += `,${JSON.stringify(key)}:${canonicalJson(value[key])}`
  }
  return `{${members.slice(1)}}`
}
