import { toAvroSchema } from './avro.ts'
import { decoderOf } from './avro-decoder.ts'
import { encoderOf } from './avro-encoder.ts'
import { InvalidEventError } from './errors.ts'
import type { AuditEvent } from './event.ts'
import { eventFields } from './event-fields.ts'
import { isObject } from './json.ts'
import { limits } from './limits.ts'
import { hasDefaults, normalizeEvent } from './normalize.ts'
import { eventKey } from './topics.ts'
import type { RecordFormat } from './wire.ts'

const schema = toAvroSchema(eventFields)
const encodeAvro = encoderOf(eventFields)
const decodeAvro = decoderOf(eventFields)

/** The records of the raw and the events topic. */
export const eventFormat: RecordFormat<AuditEvent> = {
  schema,

  encode(event) {
    const record = encodeAvro(event)
    if (record.length <= limits.recordBytes) return record
    throw new InvalidEventError('', `is over ${limits.recordBytes} bytes once encoded`, 'event_too_large')
  },

  read(decoded) {
    // A default made here would differ each time the record is read, and the event would be stored twice.
    if (isObject(decoded) && !decoded.id) throw new InvalidEventError('id', 'is required')
    return normalizeEvent(decoded, { origin: 'avro', maxBytes: limits.recordBytes })
  },

  readOwn(record) {
    const fields = decodeAvro(record)
    return fields && hasDefaults(fields) ? fields : undefined
  },
}

/** The key and the value under which an event is published. */
export function eventRecord(event: AuditEvent): { key: string; value: Buffer } {
  return { key: eventKey(event), value: eventFormat.encode(event) }
}
