/** Collects the values of one statement, so that only placeholders enter its text. */
export interface Parameters {
  values: Record<string, unknown>
  /** Returns the placeholder for `value`, which has the ClickHouse type `type`. */
  add(type: string, value: unknown): string
  text(value: string): string
  /** `value` is in epoch milliseconds. */
  time(value: number): string
}

export function newParameters(): Parameters {
  const values: Record<string, unknown> = {}
  let count = 0

  function add(type: string, value: unknown): string {
    const name = `p${count++}`
    values[name] = value
    return `{${name}:${type}}`
  }

  return {
    values,
    add,
    text: (value) => add('String', value),
    time: (value) => `fromUnixTimestamp64Milli(${add('Int64', value)}, 'UTC')`,
  }
}
