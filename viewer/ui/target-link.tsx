import type { VNode } from 'preact'
import type { Target } from '../../schemas/event.ts'
import { nameOfTarget } from '../names.ts'
import { toPage } from '../view.ts'
import { Link } from './link.tsx'

export function TargetLink({ target, tenant }: { target: Target; tenant: string }): VNode {
  const name = <bdi>{nameOfTarget(target)}</bdi>
  if (!target.id) return name
  return (
    <Link
      class="name"
      to={toPage({ tenant, targetType: target.type, targetId: target.id })}
      title={target.id}
    >
      {name}
    </Link>
  )
}
