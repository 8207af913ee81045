import type { VNode } from 'preact'
import type { AuditEvent } from '../../schemas/event.ts'
import { ActorLink } from '../ui/actor-link.tsx'
import { TargetLink } from '../ui/target-link.tsx'
import { Value } from '../ui/value.tsx'
import { wordingOf } from './wording.ts'

/** "Ada updated invoice inv_7" */
export function Sentence({ event }: { event: AuditEvent }): VNode {
  const { actor, target, tenant, service, source } = event
  const { did, literal, beforeTarget } = wordingOf(event)
  return (
    <>
      {actor ? (
        <ActorLink actor={actor} tenant={tenant} />
      ) : (
        <bdi class="name">{source?.ip ?? service?.name ?? 'Someone'}</bdi>
      )}
      {actor?.onBehalfOf && (
        <>
          , for <ActorLink actor={actor.onBehalfOf} tenant={tenant} />,
        </>
      )}{' '}
      <bdi>{did}</bdi>
      {literal && (
        <>
          {' '}
          <code>
            <Value value={literal} isInline />
          </code>
        </>
      )}
      {target && beforeTarget && (
        <>
          {' '}
          <bdi>{beforeTarget}</bdi> <TargetLink target={target} tenant={tenant} />
        </>
      )}
    </>
  )
}
