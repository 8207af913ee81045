import type { Span } from '../../../schemas/text-spans.ts'
import { contextOf, digitsOf, type Finder, isInsideNumber, isLabelledAsId } from './context.ts'

// In one piece, or grouped as it is printed. A plus is a space in a form.
const candidate =
  /(?<![a-z\d])(?:\d{12,19}|\d{4}( {1,2}|[.+-]| - )(?:\d{6}\1\d{4,5}|\d{4}\1\d{4}(?:\1\d{1,4}){0,2}))(?![a-z\d])/gi

/** The prefixes and usual lengths of the large networks. One such number in ten passes Luhn by chance. */
const usualCard = /^(?:(?:[456]\d|35|2[2-7])\d{14}|3[47]\d{13}|3[0689]\d{12}|(?:1800|2131)\d{11})$/
/** Any other card. A number that begins with 1 is far more often a time. */
const possibleCard = /^(?:[02-689]\d{11,18}|1\d{14})$/

const cardWord =
  /\b(?:\w*cards?|cc|ccn|ccnum|pan|visa|amex|maestro|discover|diners|jcb|unionpay|credit|debit|\w*karte|carte|tarjeta)\b/
const cardKey = /(?:card ?(?:number|num|no)|credit ?card|cc ?(?:number|num))$/

function passesLuhn(digits: string): boolean {
  let sum = 0
  for (let place = 0; place < digits.length; place++) {
    const digit = Number(digits[digits.length - 1 - place])
    sum += place % 2 === 0 ? digit : digit * 2 - (digit > 4 ? 9 : 0)
  }
  return sum % 10 === 0
}

function isCard(text: string, span: Span, key: string): boolean {
  const written = text.slice(span.start, span.end)
  const digits = digitsOf(written)
  if (!possibleCard.test(digits)) return false
  // A mistyped number in a card field is one digit from the real one.
  if (!passesLuhn(digits)) return written === text && cardKey.test(contextOf(text, span, key).key)

  const context = contextOf(text, span, key)
  const isNamed = cardWord.test(`${context.key} ${context.before} ${context.after}`)
  if (isInsideNumber(text, span) && !isNamed) return false
  if (!usualCard.test(digits)) return isNamed && !isLabelledAsId(context)
  return isNamed || written !== digits || !isLabelledAsId(context)
}

export const findCards: Finder = (text, key) => {
  const cards: Span[] = []
  candidate.lastIndex = 0
  for (let match = candidate.exec(text); match; match = candidate.exec(text)) {
    const { 0: written, 1: separator, index: start } = match
    // The last groups may be an expiry date or a security code, and the first may be anything.
    const groups = separator ? written.split(separator) : [written]
    const card = [groups.length, 5, 4]
      .map((count) => ({ start, end: start + groups.slice(0, count).join(separator).length }))
      .find((span, at) => (at === 0 || span.end < start + written.length) && isCard(text, span, key))
    if (card) cards.push(card)
    candidate.lastIndex = card?.end ?? start + 4
  }
  return cards
}
