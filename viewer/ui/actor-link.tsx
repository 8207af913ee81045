import type { VNode } from 'preact'
import type { Principal } from '../../schemas/event.ts'
import { nameOfActor } from '../names.ts'
import { toPage } from '../view.ts'
import { Link } from './link.tsx'

export function ActorLink({ actor, tenant }: { actor: Principal; tenant: string }): VNode {
  return (
    <Link class="name" to={toPage({ tenant, actor: actor.id })} title={actor.id}>
      <bdi>{nameOfActor(actor)}</bdi>
    </Link>
  )
}
