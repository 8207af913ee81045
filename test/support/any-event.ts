import fc from 'fast-check'
import { eventFields } from '../../schemas/event-fields.ts'
import { normalizeEvent } from '../../schemas/normalize.ts'

function anyOf(shape) {
  const text = fc.string({ unit: 'binary', minLength: 1 })
  const object = fc.dictionary(text, fc.jsonValue({ maxDepth: 2 }), { maxKeys: 3 })
  const { min, max, fields = [] } = shape
  const requiredKeys = fields.filter(({ presence }) => presence === 'required').map(({ name }) => name)
  return {
    text: () => text.map((value) => `a${value}`),
    json: () => ({ object, array: fc.array(object, { maxLength: 2 }) })[shape.only] ?? fc.jsonValue(),
    number: () =>
      shape.whole
        ? fc.maxSafeNat().map((n) => min + (n % (max - min + 1)))
        : fc.double({ min, max, noNaN: true }),
    boolean: () => fc.boolean(),
    time: () => fc.date({ min: new Date('1900'), max: new Date('2299'), noInvalidDate: true }),
    enum: () => fc.constantFrom(...shape.symbols),
    list: () => fc.array(anyOf(shape.items), { maxLength: 3 }),
    record: () =>
      fc.record(Object.fromEntries(fields.map((field) => [field.name, anyOf(field.shape)])), {
        requiredKeys,
      }),
  }[shape.kind]()
}

/** A normalised event with any of its fields, and any text and JSON in them. */
export const anyEvent = anyOf(eventFields).map((input) => normalizeEvent(input))
