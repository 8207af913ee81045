import { findKeyedValues, type KeyedValue } from './keyed-values.ts'
import { isSecretKey, isSecretParameter, mask, secretKeyHint } from './secret-keys.ts'
import { escapeDepth, replaceSpans, type Span, unescapeOnce } from './text-spans.ts'

interface Secret extends Span {
  quote?: string
}

/** Passwords that no key announces. The first group leads up to one, and the second is the password. */
const unkeyedPasswords: readonly RegExp[] = [
  // scheme://user:password@host, where what follows the colon is not a port.
  /(:\/\/[^\s:/?#"[]{0,256}:)(?!\d{1,5}[/?#"',])([^\s/"]{1,1024})(?=@)/g,
  /(:\/\/[^\s:/?#"[@]{0,256}:)(?!\d{1,5}[/?#"',])([^\s"@:]{1,256})(?=@)/g,
  // A token in place of the user.
  /(:\/\/)([\w-]{20,256})(?=(?::x-oauth-basic|:)?@)/g,
  // Go's MySQL driver, and Oracle's.
  /(\w:)([^\s:]{1,128})(?=@(?:tcp|unix)\()/g,
  /(jdbc:oracle:\w{1,8}:\w{1,64}\/)([^\s@]{1,128})(?=@)/g,
  /(\s(?:-u|--user)[ =]["']?[a-z][^\s:]{0,128}:)(?<=curl\s.{0,512})([^\s"']{1,256})/gi,
  /(\bidentified by ')([^']{1,256})(?=')/gi,
  /((?:\bwith|\bencrypted|\blogin) password ')([^']{1,256})(?=')/gi,
  /(\bpassword (?:is|was) )((?=[a-z]{0,64}[\d!@#$%])[^\s"]{6,128})/gi,
]
const unkeyedHint = /@|curl\s|identified by|password [iw']/i
const cheapHint = /[=:@%\\<[]|--|password |identified by/i

const nothing = /^(?:null|true|false|undefined|None|nil)$/
const oneWord = /^[A-Za-z][a-z]{0,13}[.:]?(?: |$)/
const wordOfAnError = /^(?:required|missing|invalid|incorrect|expired|must|too|is|not|no|cannot|the)\b/i

function hidesNothing({ key, mayBeProse, start, end }: KeyedValue, text: string): boolean {
  const value = text.slice(start, end)
  if (value === mask || nothing.test(value) || (/tokens$/i.test(key) && /^\d+$/.test(value))) return true
  if (!mayBeProse || !oneWord.test(value) || /^(?:bearer|basic|token|digest) /i.test(value)) return false
  // "Cannot refresh token: connection refused". A token is never one plain word, but a password may be.
  return !/pass|pw|secret$|phrase/i.test(key) || wordOfAnError.test(value)
}

function findSecrets(text: string, depth: number): Secret[] {
  let secrets: Secret[] = []
  if (secretKeyHint.test(text)) {
    secrets = findKeyedValues(
      text,
      (key, start, inQuery) =>
        isSecretKey(key) || (inQuery && isSecretParameter(key, text.slice(start, start + 20))),
    ).filter((value) => !hidesNothing(value, text))
  }
  if (unkeyedHint.test(text)) {
    for (const pattern of unkeyedPasswords) {
      pattern.lastIndex = 0
      for (let match = pattern.exec(text); match; match = pattern.exec(text)) {
        const [, lead = '', password] = match
        if (password !== mask) secrets.push({ start: match.index + lead.length, end: pattern.lastIndex })
      }
    }
  }

  const inner = depth < escapeDepth ? unescapeOnce(text) : undefined
  if (!inner) return secrets
  return secrets.concat(
    findSecrets(inner.text, depth + 1).map(({ start, end }) => inner.locate({ start, end })),
  )
}

const mostPasses = 4

/**
 * Masks secrets inside text: the values of secret keys, and passwords in connection strings. The rest of
 * the text stays as it is written, and masking the result changes nothing.
 */
export function maskSecretsInText(text: string): string {
  if (text.length < 4 || !cheapHint.test(text)) return text
  let masked = text
  // A mask can change how the text around it reads, so go on until nothing is found.
  for (let pass = 0; pass < mostPasses; pass++) {
    const secrets = findSecrets(masked, 0)
    if (secrets.length === 0) return masked
    masked = replaceSpans(masked, secrets, ({ quote = '' }) => quote + mask + quote)
  }
  return mask
}
