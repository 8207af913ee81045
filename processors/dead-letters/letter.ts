// A dead letter with the time and the headers of its record, which a bridge needs to read it again.
import { type DeadLetter, deadLetterFormat } from '../../schemas/dead-letter.ts'
import { isObject, type JsonObject } from '../../schemas/json.ts'
import { createEncoder, type RecordFormat } from '../../schemas/wire.ts'
import type { IncomingRecord } from '../runtime/consumer.ts'

export interface Letter extends DeadLetter, IncomingRecord {}

const addedFields: JsonObject[] = [
  { name: 'timestamp', doc: 'The original Kafka timestamp.', type: ['null', 'long'], default: null },
  {
    name: 'headers',
    doc: 'The original headers: each name with its values.',
    type: { type: 'map', values: { type: 'array', items: ['null', 'bytes'] } },
    default: {},
  },
]

const base = deadLetterFormat.schema
const schema: JsonObject = { ...base, fields: [base.fields ?? [], addedFields].flat() }
const encodeAvro = createEncoder(schema)

function headersAsLists(headers: unknown): Record<string, (Buffer | null)[]> {
  const bytesOf = (value: unknown): Buffer | null =>
    typeof value === 'string' ? Buffer.from(value) : Buffer.isBuffer(value) ? value : null
  const entries = Object.entries(isObject(headers) ? headers : {})
  return Object.fromEntries(entries.map(([name, values]) => [name, [values].flat().map(bytesOf)]))
}

export const letterFormat: RecordFormat<Letter> = {
  schema,
  encode: (letter) => encodeAvro({ ...letter, headers: headersAsLists(letter.headers) }),
  read(decoded) {
    const { timestamp, headers } = isObject(decoded) ? decoded : {}
    return {
      ...deadLetterFormat.read(decoded),
      timestamp: typeof timestamp === 'number' ? timestamp : undefined,
      headers: headersAsLists(headers),
    }
  },
}
