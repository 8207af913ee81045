// An event in ClickHouse's RowBinary format, with the columns of `eventColumns`. It stores what `toRow` gives,
// at a fraction of the cost of JSON on both sides.
import type { ByteWriter } from '../schemas/byte-writer.ts'
import { eventFields } from '../schemas/event-fields.ts'
import type { Shape } from '../schemas/fields.ts'
import { jsonText } from '../schemas/json.ts'
import { forEachField } from '../schemas/unrolled.ts'

/** For an absent value, it writes what the columns hold by default. */
type Write = (value: unknown, out: ByteWriter) => void

const nothing = {}

function nullable(write: Write): Write {
  return (value, out) => {
    out.byte(value === undefined ? 1 : 0)
    if (value !== undefined) write(value, out)
  }
}

function arrayOf(writeItem: Write): Write {
  return (items, out) => {
    if (!Array.isArray(items)) return out.byte(0)
    out.varint(items.length)
    for (const item of items) writeItem(item, out)
  }
}

function writerOf(shape: Shape): Write {
  switch (shape.kind) {
    case 'text':
    case 'enum':
      return (value, out) => (value === undefined ? out.byte(0) : out.text(String(value), 1))
    case 'json':
      return (value, out) => (value === undefined ? out.byte(0) : out.text(jsonText(value), 1))
    case 'time':
      return (value, out) => out.integer(value === undefined ? 0 : Date.parse(String(value)), 8)
    case 'boolean':
      return nullable((value, out) => out.byte(value ? 1 : 0))
    case 'number': {
      const bytes = shape.max < 2 ** 16 ? 2 : 4
      return nullable((value, out) =>
        shape.whole ? out.integer(Number(value), bytes) : out.double(Number(value)),
      )
    }
    case 'record': {
      const writeFields = forEachField(
        shape.fields.map(({ name, shape }) => ({ name, run: writerOf(shape) })),
      )
      return (value, out) => writeFields(value ?? nothing, out)
    }
    case 'list': {
      const { items } = shape
      if (items.kind !== 'record') return arrayOf(writerOf(items))
      const columns = items.fields.map((field) => arrayOf(writerOf({ ...items, fields: [field] })))
      return (value, out) => {
        for (const writeColumn of columns) writeColumn(value, out)
      }
    }
  }
}

export const writeEventRow: Write = writerOf(eventFields)
