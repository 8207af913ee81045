// Loops over a record's fields, written out as code. V8 reads `record.actor` several times faster than
// `record[name]`, and every event passes such loops a few times. Only our own field names enter the code.

export interface FieldStep<Context> {
  name: string
  run(value: unknown, context: Context, record: Record<string, unknown>): unknown
}

function compile<Made>(steps: readonly FieldStep<never>[], body: string): Made {
  const make = new Function(...steps.map((_, at) => `step${at}`), `return (record, context) => {\n${body}\n}`)
  return make(...steps.map(({ run }) => run))
}

/** Runs each step on its field, in order, whether the record has the field or not. */
export function forEachField<Context>(
  steps: readonly FieldStep<Context>[],
): (record: object, context: Context) => void {
  return compile(steps, steps.map(({ name }, at) => `step${at}(record.${name}, context, record)`).join('\n'))
}

/**
 * A new record with the results of the steps, or undefined if none has one. A step runs only on a field
 * that the record has, unless `always` is set.
 */
export function mapFields<Context>(
  steps: readonly (FieldStep<Context> & { always?: boolean })[],
): (record: object, context: Context) => Record<string, unknown> | undefined {
  const lines = steps.map(
    ({ name, always = false }, at) => `value = record.${name}
      if (${always} || value !== undefined) value = step${at}(value, context, record)
      if (value !== undefined) (copy ??= {}).${name} = value`,
  )
  return compile(steps, `let copy, value\n${lines.join('\n')}\nreturn copy`)
}
