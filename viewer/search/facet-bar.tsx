import type { VNode } from 'preact'
import type { GroupField } from '../../query-api/client.ts'
import { Icon } from '../ui/icon.tsx'
import { Menu } from '../ui/menu.tsx'
import { filterOf, go, useView } from '../view.ts'
import { FacetValues } from './facet-values.tsx'
import { toggled, valuesOf, without } from './terms.ts'

const facets: { label: string; field: GroupField; qualifier?: string }[] = [
  { label: 'Actor', field: 'actor', qualifier: 'actorId' },
  { label: 'Action', field: 'action' },
  { label: 'Outcome', field: 'outcome' },
  { label: 'Object type', field: 'targetType' },
  { label: 'Service', field: 'service' },
  { label: 'Address', field: 'ip' },
  { label: 'Country', field: 'country' },
]

export function FacetBar(): VNode {
  const view = useView()
  const open = facets.filter(({ field }) => !(field in view && Reflect.get(view, field)))
  return (
    <div class="facet-bar">
      {open.map(({ label, field, qualifier = field }) => {
        const chosen = valuesOf(view.q, qualifier)
        const text = (
          <>
            {chosen.length === 0 && <Icon name="plus" />}
            {label}
            {chosen.length > 0 && <bdi class="clip">{chosen.join(', ')}</bdi>}
          </>
        )
        return (
          <Menu key={field} label={text} name={label} class={chosen.length > 0 ? 'facet active' : 'facet'}>
            <FacetValues
              field={field}
              // Terms with one qualifier are alternatives, so a facet's own terms must not narrow its menu.
              filter={{ ...filterOf(view), q: without(view.q, qualifier) || undefined }}
              chosen={chosen}
              onChoose={(value) => go({ q: toggled(view.q, qualifier, value) })}
            />
          </Menu>
        )
      })}
    </div>
  )
}
