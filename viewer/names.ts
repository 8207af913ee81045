// What people and objects are called on the screen.
import { isPseudonym } from '../ledger/parts.ts'
import type { Principal, Target } from '../schemas/event.ts'

/** An ARN is known by its last part, less the kind of resource. */
function shortId(id: string): string {
  return /^arn:(?:[^:]*:){4}(?:(?:role|user|group|policy)\/)?(.+)$/s.exec(id)?.[1] ?? id
}

export function nameOfActor({ id, name, email }: Principal): string {
  if (isPseudonym(id)) return `Erased person ${id.slice(-4)}`
  return name ?? email ?? shortId(id)
}

export function nameOfTarget({ id = '', name }: Target): string {
  if (isPseudonym(id)) return `(erased ${id.slice(-4)})`
  return name ?? shortId(id)
}

/** `createAccessKey`, `create_access_key` and `CreateAccessKey` all give create, access, key. */
export function wordsOf(identifier: string): string[] {
  return identifier
    .replace(/([a-z\d])([A-Z])|([A-Z])([A-Z][a-z]{2})/g, '$1$3 $2$4')
    .split(/[\s_-]+/)
    .filter(Boolean)
    .map((word) => (/^[A-Z\d]{2,}s?$/.test(word) && /[a-z]/.test(identifier) ? word : word.toLowerCase()))
}

/** `AWS::S3::Bucket` is a bucket, and `api_key` an api key. */
export function nameOfType(type: string): string {
  return wordsOf(type.split(/::|\./).at(-1) ?? type).join(' ') || type
}
