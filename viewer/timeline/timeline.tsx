import type { VNode } from 'preact'
import { useEffect, useRef } from 'preact/hooks'
import type { AuditEvent } from '../../schemas/event.ts'
import { counted, formatDay } from '../format.ts'
import { useSession } from '../session.ts'
import { ErrorNotice } from '../ui/error-notice.tsx'
import { Skeleton } from '../ui/skeleton.tsx'
import { useShortcuts } from '../ui/use-shortcuts.ts'
import { go, toEvent, useView } from '../view.ts'
import { EventRow } from './event-row.tsx'
import { keyOf } from './feed.ts'
import { NoEvents } from './no-events.tsx'
import type { FeedControl } from './use-feed.ts'

export function Timeline({ feed, openEvent }: { feed: FeedControl; openEvent?: AuditEvent }): VNode {
  const view = useView()
  const { me } = useSession()
  const { events, next, error, isStale, isLoading } = feed
  const root = useRef<HTMLElement>(null)
  const end = useRef<HTMLDivElement>(null)

  // A new observer reports at once, so pages go on loading for as long as the end is in sight.
  useEffect(() => {
    if (!next || isLoading || error || !end.current) return
    const sightings = new IntersectionObserver((entries) => entries.at(-1)?.isIntersecting && feed.loadMore())
    sightings.observe(end.current)
    return () => sightings.disconnect()
  }, [next, isLoading, error])

  function move(step: number): void {
    const openers = [...(root.current?.querySelectorAll<HTMLElement>('.opener') ?? [])]
    const focused = openers.findIndex((opener) => opener.matches(':focus'))
    const index = (openEvent ? events.indexOf(openEvent) : focused) + step
    openers[index]?.focus()
    if (view.event && events[index]) go(toEvent(events[index]), 'replaceState')
  }
  useShortcuts({ j: () => move(1), k: () => move(-1) })

  if (isStale && error) return <ErrorNotice error={error} retry={feed.retry} />
  if (events.length === 0 && !error) return isStale ? <Skeleton lines={12} /> : <NoEvents />

  const hasManyTenants = !me.tenant && events.some(({ tenant }) => tenant !== events[0]?.tenant)
  const days = Map.groupBy(events, ({ time }) => formatDay(time))
  return (
    <section class="timeline" aria-label="Events" aria-busy={isStale} ref={root}>
      {[...days].map(([day, ofDay]) => (
        <div key={day}>
          <h2>{day}</h2>
          <ol>
            {ofDay.map((event) => (
              <EventRow
                key={keyOf(event)}
                event={event}
                isOpen={event === openEvent}
                origin={hasManyTenants ? event.tenant : event.source?.ip}
              />
            ))}
          </ol>
        </div>
      ))}
      <footer>
        <div class="lookahead" ref={end} />
        {error && <ErrorNotice error={error} retry={feed.retry} />}
        {!error && (next ? <Skeleton lines={2} /> : <p>That is all: {counted(events.length, 'event')}</p>)}
      </footer>
    </section>
  )
}
