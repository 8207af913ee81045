import type { ComponentChildren, VNode } from 'preact'
import { useState } from 'preact/hooks'
import type { Filter, GroupField } from '../../query-api/client.ts'
import { formatCount } from '../format.ts'
import { nameOfActor } from '../names.ts'
import { useSession } from '../session.ts'
import { ErrorNotice } from '../ui/error-notice.tsx'
import { MenuItem } from '../ui/menu-item.tsx'
import { Skeleton } from '../ui/skeleton.tsx'
import { useQuery } from '../use-query.ts'

interface Props {
  field: GroupField
  filter: Filter
  chosen: readonly string[]
  onChoose(value: string): void
  /** Items that come before the values. */
  children?: ComponentChildren
}

const limit = 200

/** The body of a menu that offers a field's commonest values. */
export function FacetValues({ field, filter, chosen, onChoose, children }: Props): VNode {
  const { client } = useSession()
  const [typed, setTyped] = useState('')
  const query = useQuery((options) => client.facets({ ...filter, fields: field, limit }, options), filter)
  const found = query.data?.facets[field]
  const wanted = typed.trim()
  const shown = (found ?? []).filter(({ value, label = '' }) =>
    `${value} ${label}`.toLowerCase().includes(wanted.toLowerCase()),
  )

  return (
    <>
      <input
        type="text"
        class="menu-filter"
        aria-label="Find a value"
        placeholder="Find…"
        value={typed}
        onInput={({ currentTarget }) => setTyped(currentTarget.value)}
      />
      <div class="menu-list">
        {children}
        {query.error && <ErrorNotice error={query.error} retry={query.retry} />}
        {query.isLoading && !found && <Skeleton lines={3} />}
        {shown.map(({ value, label, count }) => (
          <MenuItem
            key={value}
            isChosen={chosen.includes(value)}
            hint={formatCount(count)}
            onClick={() => onChoose(value)}
          >
            {field === 'actor' ? nameOfActor({ id: value, name: label }) : value}
          </MenuItem>
        ))}
        {found?.length === limit && wanted && (
          <MenuItem onClick={() => onChoose(wanted)}>Use “{wanted}”</MenuItem>
        )}
        {found && shown.length === 0 && <p class="menu-note muted">No values</p>}
      </div>
    </>
  )
}
