import { spansOf } from '../../../schemas/text-spans.ts'
import { contextOf, type Finder, isInsideNumber, isLabelledAsId } from './context.ts'

const candidate = /(?<![a-z\d])\d{3}([ .+-]?)\d\d\1\d{4}(?![a-z\d])/gi
/** With dashes, and without the groups that are never issued. */
const usualSsn = /^(?!000|666)\d{3}-(?!00)\d\d-(?!0000)\d{4}$/
const ssnWord = /\b(?:ssns?|social ?security|itin|tin|tax ?(?:id|payer))\b/

export const findSsns: Finder = (text, key) =>
  spansOf(text, candidate).filter((span) => {
    if (isInsideNumber(text, span)) return false
    const context = contextOf(text, span, key)
    const isNamed = ssnWord.test(`${context.key} ${context.before} ${context.after}`)
    if (isLabelledAsId(context)) return isNamed && /(?:ssn|tax ?|payer )id$/.test(context.label)
    return isNamed || usualSsn.test(text.slice(span.start, span.end))
  })
