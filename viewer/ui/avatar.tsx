import type { VNode } from 'preact'
import { isPseudonym } from '../../ledger/parts.ts'
import type { Principal } from '../../schemas/event.ts'
import { nameOfActor } from '../names.ts'

/** An initial, on a colour that follows from the id. */
export function Avatar({ actor }: { actor?: Principal }): VNode {
  if (!actor || isPseudonym(actor.id)) return <span class="avatar nobody" aria-hidden="true" />
  const hue = [...actor.id].reduce((sum, letter) => (sum * 31 + letter.charCodeAt(0) * 67) % 360, 0)
  const initial = /[\p{L}\p{N}]/u.exec(nameOfActor(actor))?.[0]
  return <span class="avatar" style={{ '--hue': hue }} data-initial={initial} aria-hidden="true" />
}
