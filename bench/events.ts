// The events of every measure: varied, the same in each run but for their ids, and about 500 bytes as Avro.
import { randomUUID } from 'node:crypto'
import type { AuditEvent, Operation } from '../schemas/event.ts'
import { newEventId } from '../schemas/event-id.ts'

const kinds = ['invoice', 'order', 'project', 'document', 'member', 'ticket', 'report', 'webhook']
const verbs: Operation[] = ['update', 'update', 'update', 'update', 'create', 'read', 'read', 'delete']
const states = ['draft', 'open', 'review', 'approved', 'paid', 'closed', 'archived']
const regions = ['eu-west', 'eu-north', 'us-east', 'us-west', 'ap-south']
const names = ['Ada', 'Bo', 'Cem', 'Dana', 'Eli', 'Femi', 'Gus', 'Hana', 'Ivo', 'Jun', 'Kai', 'Lena', 'Milo']
const reasons = [
  'The customer asked for it',
  'Corrected after review',
  'Monthly close',
  'Moved to a new team',
]
const systems = ['Windows NT 10.0; Win64; x64', 'Macintosh; Intel Mac OS X 10_15_7', 'X11; Linux x86_64']
const agents = Array.from({ length: 150 }, (_, n) => {
  const engine = 'AppleWebKit/537.36 (KHTML, like Gecko)'
  return `Mozilla/5.0 (${systems[n % 3]}) ${engine} Chrome/${90 + Math.floor(n / 3)}.0.0.0 Safari/537.36`
})

export const dayMs = 24 * 60 * 60 * 1000
/** It has half of all events. The rest are spread over 200 tenants. */
export const largeTenant = 'tenant-0'

/** A number below 2^32 that looks random, and follows from `n` and `salt`. */
function scatter(n: number, salt: number): number {
  const once = Math.imul((n + 1) ^ Math.imul(salt, 0x9e3779b9), 0x85ebca6b)
  const twice = Math.imul(once ^ (once >>> 13), 0xc2b2ae35)
  return (twice ^ (twice >>> 16)) >>> 0
}

export function pick<T>(choices: readonly T[], chance: number): T {
  const choice = choices[chance % choices.length]
  if (choice === undefined) throw new Error('There is nothing to pick from.')
  return choice
}

const hex = (n: number, salt: number): string => scatter(n, salt).toString(16).padStart(8, '0')

/** One event in ten has an e-mail address or a card number to mask. */
export function hasValueToMask(n: number): boolean {
  return n % 10 === 0
}

export interface EventOptions {
  time?: number
  /** A caller's own random id, in place of the time-ordered one that the SDK makes. */
  ownId?: boolean
}

/** The event with the number `n`, already in normal form. */
export function eventNumber(n: number, { time = Date.now(), ownId }: EventOptions = {}): AuditEvent {
  const tenant = n % 2 === 0 ? 0 : 1 + (scatter(n, 1) % 200)
  const user = scatter(n, 2) % (tenant === 0 ? 5000 : 50)
  const person = scatter(user, tenant)
  const thing = scatter(n, 3) % (tenant === 0 ? 500_000 : 5000)
  const [type, operation] = [pick(kinds, thing), pick(verbs, scatter(n, 4))]
  const isDenied = scatter(n, 5) % 25 === 0
  const total = scatter(n, 6) % 10_000
  const toMask = n % 20 === 0 ? `, mail to buyer${thing}@example.com` : ', card 4242 4242 4242 4242'

  return {
    id: ownId ? randomUUID() : newEventId(),
    tenant: `tenant-${tenant}`,
    time: new Date(time).toISOString(),
    action: `${type}.${operation}`,
    operation,
    outcome: isDenied ? 'denied' : 'success',
    level: isDenied ? 'warning' : 'info',
    actor: { id: `u_${user}`, type: 'user', name: `${pick(names, person)} Example` },
    target: { type, id: `${type.slice(0, 3)}_${thing}` },
    changes: [
      { field: 'total', old: total, new: total + (n % 97) },
      { field: 'status', old: pick(states, total), new: pick(states, total + 1) },
      { field: 'owner', old: `u_${total % 50}`, new: `u_${user}` },
    ],
    reason: pick(reasons, scatter(n, 7)) + (hasValueToMask(n) ? toMask : ''),
    metadata: {
      plan: tenant % 3 ? 'team' : 'enterprise',
      region: pick(regions, tenant),
      batch: `b${n >>> 4}x`,
    },
    service: { name: `${type}-api`, host: `pod-${n % 12}` },
    source: { ip: `10.${tenant}.${person % 256}.${(person >>> 8) % 256}`, userAgent: pick(agents, person) },
    request: {
      method: 'PATCH',
      route: `/${type}s/:id`,
      status: isDenied ? 403 : 200,
      durationMs: total % 400,
    },
    traceId: hex(n, 8) + hex(n, 9) + hex(n, 10) + hex(n, 11),
  }
}
