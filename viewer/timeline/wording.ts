// What an event says its actor did, in words.
import type { AuditEvent } from '../../schemas/event.ts'
import { joined } from '../format.ts'
import { nameOfType, wordsOf } from '../names.ts'
import { type Verb, verbOf } from './verbs.ts'

export interface Wording {
  /** Such as "updated", or "failed to add tags". */
  did: string
  /** Text of the event's own that follows, when it has no words: an action's name, or a request. */
  literal?: string
  /** What stands before the target's name, such as "invoice" or "for bucket". Absent if that is not shown. */
  beforeTarget?: string
}

const sessions: Record<string, Verb> = {
  login: { present: 'sign in', past: 'signed in' },
  logout: { present: 'sign out', past: 'signed out' },
}

function inTense({ present, past }: Verb, { outcome }: AuditEvent): string {
  if (outcome === 'success') return past
  return outcome === 'denied' ? `was not allowed to ${present}` : `failed to ${present}`
}

/** The verb starts the action's last part (`CreateBucket`) or ends it (`password_reset`). */
function parse(action: string): { verb?: Verb; noun: string; subject: string } {
  const [last = '', before = ''] = action.split(/[.:/]/).reverse()
  // AWS puts the version of an API after some names.
  const words = wordsOf(last.replace(/20\d{6}(?:v\d+)?$|20\d\d_\d\d_\d\d$/, ''))
  const subject = wordsOf(before).join(' ')
  const leading = verbOf(words[0])
  if (leading) return { verb: leading, noun: words.slice(1).join(' '), subject }
  return { verb: verbOf(words.at(-1)), noun: words.slice(0, -1).join(' '), subject }
}

function isSameThing(noun: string, type: string): boolean {
  const [one = '', other = ''] = [noun, type].map((text) => text.toLowerCase().replace(/\W|s$/g, ''))
  return other.endsWith(one)
}

export function wordingOf(event: AuditEvent): Wording {
  const { action, operation, target, request, actor } = event
  const type = target && nameOfType(target.type)
  const onTarget = type && `on ${type}`

  const { verb, noun, subject } = parse(action)

  const session = sessions[operation]
  if (session && verb?.present !== 'assume') {
    const isElsewhere = target?.id !== undefined && target.id !== actor?.id
    const there = `${operation === 'login' ? 'to' : 'of'} ${type}`
    return { did: inTense(session, event), beforeTarget: isElsewhere ? there : undefined }
  }
  if (/^http\b/.test(action) && request?.method) {
    const literal = joined([request.method, request.url ?? request.route], ' ')
    return { did: inTense({ present: 'request', past: 'requested' }, event), literal }
  }
  if (!verb)
    return { did: inTense({ present: 'do', past: 'did' }, event), literal: action, beforeTarget: onTarget }

  const did = inTense(verb, event)
  if (!type) return { did: joined([did, noun || (subject === 'auditline' ? 'events' : subject)], ' ') }
  if (isSameThing(noun, type)) return { did, beforeTarget: type }
  if (!target?.id) return { did: `${did} ${noun}`, beforeTarget: onTarget }
  const aspect = noun.startsWith(`${type} `) && noun.slice(type.length + 1)
  return aspect
    ? { did: `${did} the ${aspect}`, beforeTarget: `of ${type}` }
    : { did: `${did} ${noun}`, beforeTarget: `for ${type}` }
}
