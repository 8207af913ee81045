import type { VNode } from 'preact'
import type { AuditEvent } from '../../schemas/event.ts'
import { formatClock, formatMoment } from '../format.ts'
import { Avatar } from '../ui/avatar.tsx'
import { Link } from '../ui/link.tsx'
import { OutcomeBadge } from '../ui/outcome-badge.tsx'
import { toEvent } from '../view.ts'
import { Sentence } from './sentence.tsx'
import { Summary } from './summary.tsx'

interface Props {
  event: AuditEvent
  isOpen: boolean
  /** The last column: where the event came from. */
  origin?: string
}

export function EventRow({ event, isOpen, origin }: Props): VNode {
  return (
    <li class="event-row" aria-current={isOpen}>
      <Link class="opener" to={toEvent(event)} label={`Open ${event.action} of ${formatMoment(event.time)}`}>
        <time dateTime={event.time}>{formatClock(event.time)}</time>
      </Link>
      <Avatar actor={event.actor} />
      <p class="sentence">
        <Sentence event={event} />
        <Summary event={event} />
      </p>
      {event.outcome !== 'success' && <OutcomeBadge outcome={event.outcome} />}
      <bdi class="action clip">{event.action}</bdi>
      <bdi class="origin clip">{origin}</bdi>
    </li>
  )
}
