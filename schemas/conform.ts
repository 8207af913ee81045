// Checks a value against its shape and returns a clean copy of it.
import { InvalidEventError } from './errors.ts'
import type { Field, RecordShape, Shape } from './fields.ts'
import { isObject } from './json.ts'
import { limits } from './limits.ts'
import {
  cut,
  formatPath,
  maskSecret,
  note,
  parseJsonField,
  repairJson,
  repairText,
  storable,
  type Walk,
} from './repair.ts'
import { isSecretPath } from './secret-keys.ts'
import { earliestTime, latestTime, parseIsoTime } from './time.ts'

/**
 * Where a value comes from. In a decoded Avro record, JSON fields are text, and whatever this version
 * does not know came from a newer writer, so it is noted instead of refused.
 */
export type Origin = 'caller' | 'avro'

type ShapeOf<Kind extends Shape['kind']> = Extract<Shape, { kind: Kind }>

function invalid(walk: Walk, problem: string): InvalidEventError {
  return new InvalidEventError(formatPath(walk.path), problem)
}

/** The clean copy, or undefined for no value: null, empty text, an empty list or an empty record. */
function conform(shape: Shape, value: unknown, walk: Walk, origin: Origin): unknown {
  if (shape.kind === 'json') return conformJson(shape, value, walk, origin)
  if (value === undefined || value === null || value === '') return undefined
  switch (shape.kind) {
    case 'text':
      return conformText(shape, value, walk)
    case 'time':
      return conformTime(value, walk)
    case 'enum':
      return conformEnum(shape, value, walk, origin)
    case 'list':
      return conformList(shape, value, walk, origin)
    case 'record':
      return conformRecord(shape, value, walk, origin)
    case 'boolean':
      if (typeof value !== 'boolean') throw invalid(walk, 'must be true or false')
      return value
    case 'number': {
      const { min, max, whole } = shape
      if (typeof value === 'number' && value >= min && value <= max && (!whole || value % 1 === 0))
        return value
      throw invalid(walk, `must be a ${whole ? 'whole ' : ''}number from ${min} to ${max}`)
    }
  }
}

function conformText({ maxLength, whenLonger }: ShapeOf<'text'>, value: unknown, walk: Walk): string {
  const isIdNumber = walk.path.at(-1) === 'id' && (typeof value === 'bigint' || Number.isSafeInteger(value))
  const text = isIdNumber ? String(value) : value
  if (typeof text !== 'string') throw invalid(walk, 'must be text')
  if (whenLonger === 'cut') return repairText(text, Math.min(maxLength, walk.textLength), walk)
  if (text.length > maxLength) throw invalid(walk, `must be at most ${maxLength} characters long`)
  return repairText(text, maxLength, walk, true)
}

function conformTime(value: unknown, walk: Walk): string {
  const ms = typeof value === 'string' ? parseIsoTime(value) : value instanceof Date ? value.getTime() : value
  if (typeof ms !== 'number' || !Number.isFinite(ms)) {
    throw invalid(walk, 'must be ISO 8601 with a zone (2026-03-01T09:30:00Z), epoch milliseconds or a Date')
  }
  const storableMs = Math.min(Math.max(ms, earliestTime), latestTime)
  if (storableMs !== ms) note(walk, 'repaired', `${ms} ms is outside the years 1900 to 2299`)
  return new Date(storableMs).toISOString()
}

function conformEnum(shape: ShapeOf<'enum'>, value: unknown, walk: Walk, origin: Origin): string {
  const symbol = typeof value === 'string' ? value : ''
  if (shape.symbols.includes(symbol)) return symbol
  const plain = symbol.trim().toLowerCase()
  const meant = shape.symbols.find((known) => known.toLowerCase() === plain)
  if (meant) return meant
  if (origin === 'caller') throw invalid(walk, `must be one of ${shape.symbols.join(', ')}`)
  note(walk, 'converted', `"${cut(storable(symbol), 64)}" is from a newer schema`)
  return shape.fallback
}

function conformJson({ only }: ShapeOf<'json'>, value: unknown, walk: Walk, origin: Origin): unknown {
  const json = repairJson(jsonOf(value, walk, origin), walk)
  if (only === undefined) return json
  if (json === undefined || json === null) return undefined
  if (only === 'array' ? !Array.isArray(json) : !isObject(json)) throw invalid(walk, `must be an ${only}`)
  return json
}

function jsonOf(value: unknown, walk: Walk, origin: Origin): unknown {
  if (origin === 'caller') return value
  return typeof value === 'string' ? parseJsonField(value, walk) : (value ?? undefined)
}

function conformList({ items }: ShapeOf<'list'>, value: unknown, walk: Walk, origin: Origin): unknown {
  if (!Array.isArray(value)) throw invalid(walk, 'must be an array')
  if (value.length > limits.listItems) {
    const problem = `has more than ${limits.listItems} items; split the event`
    throw new InvalidEventError(formatPath(walk.path), problem, 'event_too_large')
  }
  const copy: unknown[] = []
  for (let index = 0; index < value.length; index++) {
    walk.path.push(index)
    const item = conform(items, value[index], walk, origin)
    if (item !== undefined) copy.push(item)
    walk.path.pop()
  }
  return copy.length > 0 ? copy : undefined
}

export function conformRecord(
  shape: RecordShape,
  value: unknown,
  walk: Walk,
  origin: Origin,
): Record<string, unknown> | undefined {
  if (!isObject(value)) throw invalid(walk, 'must be an object')

  let copy: Record<string, unknown> | undefined
  for (const field of shape.fields) {
    const given = value[field.name]
    if (given === undefined && field.presence !== 'required') continue
    walk.path.push(field.name)
    const member = conformField(field, value, walk, origin)
    if (member !== undefined) {
      copy ??= {}
      copy[field.name] = member
    } else if (field.presence === 'required') throw invalid(walk, 'is required')
    walk.path.pop()
  }

  const known = fieldNames(shape)
  for (const key of Object.keys(value)) {
    if (known.has(key) || value[key] === undefined || value[key] === null) continue
    walk.path.push(cut(storable(key), 64))
    if (origin === 'caller') throw invalid(walk, `is not a field; the fields are ${[...known].join(', ')}`)
    note(walk, 'dropped', 'field of a newer schema')
    walk.path.pop()
  }
  return copy
}

function conformField(field: Field, record: Record<string, unknown>, walk: Walk, origin: Origin): unknown {
  const given = record[field.name]
  // The values of a change sit under the key that its `field` names.
  if (field.shape.kind === 'json' && typeof record.field === 'string' && isSecretPath(record.field, '')) {
    const value = jsonOf(given, walk, origin)
    if (isSecretPath(record.field, value)) {
      return field.shape.only === 'array' ? [maskSecret(walk)] : maskSecret(walk)
    }
  }
  return conform(field.shape, given, walk, origin)
}

const namesByShape = new WeakMap<RecordShape, ReadonlySet<string>>()

function fieldNames(shape: RecordShape): ReadonlySet<string> {
  let names = namesByShape.get(shape)
  if (!names) {
    names = new Set(shape.fields.map((field) => field.name))
    namesByShape.set(shape, names)
  }
  return names
}
