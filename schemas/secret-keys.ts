/** What stands in for a masked value. */
export const mask = '[REDACTED]'

const secretWords = [
  'password',
  'passwd',
  'pwd',
  'passphrase',
  'passcode',
  'secret',
  'token',
  'credential',
  'authorization',
  'cookie',
  '(?:api|private|secret|secretaccess|signing|encryption|master|account|sharedaccess|client)[-_. ]?key',
  'jwt',
  'cvv',
  'cvc',
  'otp',
  'verifier',
].join('|')
const secretEnding = new RegExp(
  `(?:${secretWords})s?(?:hash|digest|confirm|confirmation|value|string|data|raw|plain|old|new|b64|base64|pem)?\\d*$`,
)
const secretWholeKey = /^(?:(?:db|smtp|user|admin)?pass|pin|pincode|(?:basic|x)?auth|bearer|xamzsignature)$/

/** Cheap and generous: text without one of these holds no secret key. */
export const secretKeyHint = new RegExp(`${secretWords}|key|pass|pin|auth|bearer|signature`, 'i')

const verdicts = new Map<string, boolean>()
const mostVerdicts = 10_000

/**
 * Whether `key` names a secret, whatever its case and separators. The secret word must end the key,
 * so `accessToken` and `DB_PASSWORD` count, while `tokenCount` and `passenger` do not.
 */
export function isSecretKey(key: string): boolean {
  let verdict = verdicts.get(key)
  if (verdict === undefined) {
    const plain = key
      .slice(-64)
      .toLowerCase()
      .replace(/[^a-z0-9]/g, '')
    verdict = secretEnding.test(plain) || secretWholeKey.test(plain)
    if (verdicts.size === mostVerdicts) verdicts.clear()
    verdicts.set(key, verdict)
  }
  return verdict
}

/** Whether the value under `key` must be masked. Null, booleans and counts (`maxTokens`) hide nothing. */
export function isSecret(key: string, value: unknown): boolean {
  if (!isSecretKey(key)) return false
  if (value === undefined || value === null || value === mask || typeof value === 'boolean') return false
  return !(typeof value === 'number' && /tokens$/i.test(key))
}

/** As `isSecret`, for a dotted path: all that lies below a secret key is secret. */
export function isSecretPath(path: string, value: unknown): boolean {
  return isSecret(path, value) || (path.includes('.') && path.split('.').some((key) => isSecret(key, value)))
}
