import { type JsonValue, parseJson } from '../schemas/json.ts'
import { Problem } from './problems.ts'

export const maxBodyBytes = 16 * 1024 * 1024

/** JSON, or NDJSON as an array, whatever the content type says: `curl -d` gets that wrong by default. */
export function parseBody(bytes: Buffer): JsonValue {
  const text = decode(bytes)
  try {
    return parseJson(text)
  } catch {
    return parseLines(text)
  }
}

function decode(bytes: Buffer): string {
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(bytes)
  } catch {
    throw new Problem(400, 'invalid_body', 'The body must be UTF-8 text, and not compressed.')
  }
}

function parseLines(text: string): JsonValue[] {
  const values: JsonValue[] = []
  for (const [index, line] of text.split('\n').entries()) {
    if (line.trim() === '') continue
    try {
      values.push(parseJson(line))
    } catch {
      throw new Problem(
        400,
        'invalid_body',
        `The body is not JSON, and as NDJSON it fails at line ${index + 1}.`,
      )
    }
  }
  if (values.length === 0) throw new Problem(400, 'invalid_body', 'The body is empty.')
  return values
}
