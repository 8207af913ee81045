import { isSecretKey, mask, secretKeyHint } from './secret-keys.ts'

// `key=` as in a URL or a form, and `"key":` as in JSON, however many times its quotes are escaped.
const keyAndSeparator = /(?<![\w.[\]-])([\w.[\]-]{1,128})(?:=|\\{0,7}["'] {0,8}[:=] {0,8})/g
const openingQuote = /\\{0,7}["']/y
const bareValue = /(?:(?:Bearer|Basic) )?[^\s&;,"'\\}]*/iy
const passwordInUrl = /(:\/\/[^\s:/@]{0,256}:)[^\s/]{1,1024}(?=@)/g

/** Masks the values of secret keys inside text: in URLs, forms, connection strings and JSON, even if cut. */
export function maskSecretsInText(text: string): string {
  const masked = text.includes('@') ? text.replace(passwordInUrl, `$1${mask}`) : text
  if (!/[=:]/.test(masked) || !secretKeyHint.test(masked)) return masked

  let result = ''
  let copied = 0
  keyAndSeparator.lastIndex = 0
  for (let match = keyAndSeparator.exec(masked); match; match = keyAndSeparator.exec(masked)) {
    if (!isSecretKey(match[1] ?? '')) continue
    const start = keyAndSeparator.lastIndex
    const { end, quote } = findValue(masked, start)
    if (/^(?:|null|true|false)$/.test(masked.slice(start, end))) continue

    // JSON stays JSON: a masked number or object becomes a string, quoted as its key is.
    const wrap = quote ?? /\\*["']/.exec(match[0])?.[0] ?? ''
    result += masked.slice(copied, start) + wrap + mask + wrap
    copied = keyAndSeparator.lastIndex = end
  }
  return result + masked.slice(copied)
}

/** Where the value that begins at `start` ends, and the quote around it. */
function findValue(text: string, start: number): { end: number; quote?: string } {
  openingQuote.lastIndex = start
  const quote = openingQuote.exec(text)?.[0]
  if (quote) return { end: endOfQuoted(text, start + quote.length, quote), quote }
  if (text[start] === '{' || text[start] === '[') return { end: endOfBracketed(text, start) }
  bareValue.lastIndex = start
  return { end: start + (bareValue.exec(text)?.[0].length ?? 0) }
}

function endOfQuoted(text: string, from: number, quote: string): number {
  // At this depth of escaping, one backslash of the value is written with this many.
  const backslashWidth = quote.length * 2
  let backslashes = 0
  for (let at = from; at < text.length; at++) {
    if (text[at] === quote.at(-1) && backslashes % backslashWidth === quote.length - 1) return at + 1
    backslashes = text[at] === '\\' ? backslashes + 1 : 0
  }
  return text.length
}

function endOfBracketed(text: string, start: number): number {
  let depth = 0
  for (let at = start; at < text.length; at++) {
    openingQuote.lastIndex = at
    const quote = openingQuote.exec(text)?.[0]
    if (quote) at = endOfQuoted(text, at + quote.length, quote) - 1
    else if (text[at] === '{' || text[at] === '[') depth++
    else if ((text[at] === '}' || text[at] === ']') && --depth === 0) return at + 1
  }
  return text.length
}
