import type { VNode } from 'preact'
import type { AuditEvent } from '../../schemas/event.ts'
import { termOf } from '../search/terms.ts'
import { useSession } from '../session.ts'
import { EventRow } from '../timeline/event-row.tsx'
import { ErrorNotice } from '../ui/error-notice.tsx'
import { Link } from '../ui/link.tsx'
import { useQuery } from '../use-query.ts'
import { toPage } from '../view.ts'

/** The other events of the same trace or, if there is none, of the same request. */
export function Siblings({ event }: { event: AuditEvent }): VNode | null {
  const { client } = useSession()
  const { tenant, traceId, request } = event
  const kind = traceId ? 'trace' : 'request'
  const id = traceId ?? request?.id
  const q = id && termOf(kind, id)
  const query = useQuery(
    async (options) => (q ? client.events({ tenant, q, order: 'asc', limit: 20 }, options) : undefined),
    [tenant, q],
  )
  if (query.error) return <ErrorNotice error={query.error} retry={query.retry} />
  if (!query.data || query.data.events.length < 2) return null

  return (
    <section aria-label={`In the same ${kind}`}>
      <h3>
        In the same {kind}
        <Link to={toPage({ tenant, q })}>{query.data.nextCursor ? 'Show all' : 'Show in the timeline'}</Link>
      </h3>
      <ol class="siblings card">
        {query.data.events.map((other) => (
          <EventRow key={other.id} event={other} isOpen={other.id === event.id} />
        ))}
      </ol>
    </section>
  )
}
