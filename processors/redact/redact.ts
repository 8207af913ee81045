// Masks sensitive values wherever an event holds free-form text. Values under secret keys are masked
// earlier, when a record is decoded.
import type { Alteration } from '../../schemas/event.ts'
import { withAlterations } from '../../schemas/normalize.ts'
import { formatPath } from '../../schemas/repair.ts'
import { mask } from '../../schemas/secret-keys.ts'
import type { Processor } from '../processor.ts'
import type { RedactionPolicy } from './policy.ts'

interface Pattern {
  name: string
  find: RegExp
  confirm?(match: string): boolean
}

const patterns: readonly Pattern[] = [
  { name: 'email', find: /(?<![\w.%+-])[\w.%+-]{1,64}@(?:[a-z\d-]{1,63}\.){1,8}[a-z]{2,24}\b/gi },
  { name: 'card', find: /(?<![\w.-])[2-6]\d{3}(?:[ -]?\d){10,15}(?![\w-])/g, confirm: passesLuhn },
  { name: 'ssn', find: /(?<![\w-])\d{3}-\d\d-\d{4}(?![\w-])/g },
  { name: 'jwt', find: /(?<![\w-])eyJ[\w-]{8,}\.[\w-]{8,}\.[\w-]*/g },
  { name: 'bearer', find: /\bBearer [\w.~+/-]{16,}=*/g },
]

const freeFormFields = ['changes', 'metadata', 'message', 'reason', 'error', 'request'] as const

function passesLuhn(text: string): boolean {
  const digits = [...text.replace(/\D/g, '')].reverse().map(Number)
  return (
    digits.reduce((sum, digit, at) => sum + (at % 2 ? ((digit * 2) % 10) + Number(digit > 4) : digit), 0) %
      10 ===
    0
  )
}

function redactMember(parent: object, path: (string | number)[], altered: Alteration[]): void {
  const key = path.at(-1) ?? ''
  const value: unknown = Reflect.get(parent, key)
  if (typeof value === 'object' && value !== null) {
    for (const child of Array.isArray(value) ? value.keys() : Object.keys(value)) {
      redactMember(value, [...path, child], altered)
    }
  }
  if (typeof value !== 'string') return

  let text = value
  for (const { name, find, confirm } of patterns) {
    text = text.replace(find, (match) => {
      if (confirm && !confirm(match)) return match
      altered.push({ path: formatPath(path), reason: 'masked', detail: name })
      return mask
    })
  }
  Reflect.set(parent, key, text)
}

export function redact(_policy: RedactionPolicy, _secret: string | undefined): Processor {
  return {
    name: 'redact',
    process(event) {
      const altered: Alteration[] = []
      for (const field of freeFormFields) redactMember(event, [field], altered)
      withAlterations(event, altered)
    },
  }
}
