import { type ComponentChild, Fragment, type VNode } from 'preact'
import { Path } from '../ui/path.tsx'

interface Props {
  title: string
  /** Those with no value are left out, and so is the section if none has one. */
  facts: readonly (readonly [name: string, value: ComponentChild])[]
}

export function Facts({ title, facts }: Props): VNode | null {
  const known = facts.filter(([, value]) => value !== undefined && value !== '' && value !== false)
  if (known.length === 0) return null
  return (
    <section aria-label={title}>
      <h3>{title}</h3>
      <dl class="facts">
        {known.map(([name, value], index) => (
          <Fragment key={index}>
            <dt>
              <Path path={name} />
            </dt>
            <dd>{value}</dd>
          </Fragment>
        ))}
      </dl>
    </section>
  )
}
