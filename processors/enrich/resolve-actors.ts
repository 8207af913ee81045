import type { ActorEntry } from '../../schemas/actor-entry.ts'
import type { Principal } from '../../schemas/event.ts'
import type { Processor } from '../processor.ts'
import type { ActorDirectory } from './actor-directory.ts'

/** Fills in what the directory knows of the actor at this time. What the producer said wins. */
export function resolveActors(directory: Pick<ActorDirectory, 'get' | 'catchUp'>): Processor {
  return {
    name: 'resolve-actors',
    prepare: (_events, signal) => directory.catchUp(signal),
    process({ tenant, actor }) {
      if (!actor) return
      const entry = directory.get(tenant, actor.id)
      fillIn(actor, entry)
      actor.roles ??= entry?.roles && [...entry.roles]
      actor.unresolved = entry || actor.name || actor.email ? undefined : true
      if (actor.onBehalfOf) fillIn(actor.onBehalfOf, directory.get(tenant, actor.onBehalfOf.id))
    },
  }
}

function fillIn(principal: Principal, entry: ActorEntry | undefined): void {
  principal.type ??= entry?.type
  principal.name ??= entry?.name
  principal.email ??= entry?.email
}
