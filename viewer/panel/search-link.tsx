import type { VNode } from 'preact'
import { termOf } from '../search/terms.ts'
import { Link } from '../ui/link.tsx'
import { toPage } from '../view.ts'

/** A value that leads to all the events that share it. */
export function SearchLink({ qualifier, value }: { qualifier: string; value: string }): VNode {
  return (
    <Link
      class="search-link"
      to={toPage({ q: termOf(qualifier, value) })}
      title="Find all events with this value"
    >
      <bdi>{value}</bdi>
    </Link>
  )
}
