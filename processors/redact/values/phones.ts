import { type Span, spansOf } from '../../../schemas/text-spans.ts'
import { contextOf, digitsOf, type Finder, isInsideNumber, isLabelledAsId } from './context.ts'

function standingAlone(number: string): RegExp {
  return new RegExp(String.raw`(?<![a-z\d])(?:${number})(?: ?(?:x|ext\.?) ?\d{1,6})?(?![a-z\d])`, 'gi')
}

/** Ways of writing a number that say "phone" by themselves. */
const evident = standingAlone(
  [
    // International. A signed decimal, such as a latitude, is none.
    String.raw`\(?\+(?!\d{1,15}\.\d{1,15}(?![.\d]))(?!\d{1,9}(?![\d ().+-]))[1-9](?:(?:[ .()-]{0,2}|\+)\d){7,14}`,
    // North American.
    String.raw`(?:(?:00)?1[ .-])?(?:\d{3}-\d{3}-|[2-9]\d\d\.\d{3}\.)\d{4}`,
    // With an area code in brackets.
    String.raw`(?:1 ?)?\(\d{2,5}\)[ +-]?\d{2,4}(?:[ .-]?\d){4,6}`,
    // With a trunk prefix, in three groups or more.
    String.raw`(?<!\d )0[1-9]\d{0,3}(?=(?:[ .]?\d){7})([ .])\d{2,4}(?:\1\d{2,4}){1,3}(?! \d)`,
  ].join('|'),
)
/** Any 7 to 15 digits, which need a word beside them. */
const possible = standingAlone(String.raw`\(?\+?\d(?:(?:[ .()/-]{0,2}|\+)\d){6,14}`)
/** A decimal, an amount, a time in milliseconds, or a version. */
const otherNumber = /^(?:\d+\.\d+|\d{1,3}(?:\.\d{3})+|1[5-9]\d{11})$|(?:^|\.)\d\.|\.\d?(?:\.|$)|\.\d+\//

const phoneNoun = String.raw`(?:tele|cell|mobile|home|work)?phones?|phonenumber|tel|tele?fon\w{0,8}|mobile|mob|cell|fax|msisdn|whats ?app|landline|hotline`
const lineName = `${phoneNoun}|office|desk|home|work`
const phoneVerb = String.raw`call(?:s|ed|ing)?|dial\w*|ring|rang|text(?:s|ed)?|sms|messages?|contact\w*|reach\w*|answer\w*|voicemail`
const afterNoun = String.raw`numbers?|num|no|nr|list|value|old|new|home|work|primary|e?\d{1,3}`

const nounNearby = new RegExp(String.raw`\b(?:${phoneNoun})(?: [a-z]+){0,4}$`)
const nounInKey = new RegExp(String.raw`\b(?:${phoneNoun})(?: ?(?:${afterNoun})){0,2}$`)
const verbNearby = new RegExp(String.raw`\b(?:${phoneVerb})(?: [a-z]+){0,4}$`)
const verbJustBefore = new RegExp(
  String.raw`\b(?:(?:${phoneVerb})(?: [a-z]+){0,2} (?:at|on|to|from|me|us)|call|dial|(?:my|contact) number(?: is)?)$`,
)
const lineBefore = new RegExp(String.raw`\b(?:${lineName})$`)
const lineAfter = new RegExp(`^(?:${lineName})$`)

function isNamedAsPhone(text: string, span: Span, key: string): boolean {
  const written = text.slice(span.start, span.end)
  if (otherNumber.test(written)) return false
  const context = contextOf(text, span, key)
  const { before, after } = context
  if (isLabelledAsId(context)) return false
  if (nounNearby.test(before) || verbJustBefore.test(before) || nounInKey.test(context.key)) return true
  // Weaker words count only for a number that is grouped.
  return (
    written !== digitsOf(written) &&
    (verbNearby.test(before) || lineBefore.test(before) || lineAfter.test(after))
  )
}

export const findPhones: Finder = (text, key) => {
  const evidentPhones = spansOf(text, evident).filter(
    (span) => /[+(]/.test(text.charAt(span.start)) || !isLabelledAsId(contextOf(text, span, key)),
  )
  const namedPhones = spansOf(text, possible).filter((span) => isNamedAsPhone(text, span, key))
  return [...evidentPhones, ...namedPhones].filter((span) => !isInsideNumber(text, span))
}
