// The proof that one event is in the ledger, as the API serves it, and its check.
import { type AuditEvent, erasableParts } from '../schemas/event.ts'
import type { Checkpoint } from './checkpoint.ts'
import { leafOf, type Opening } from './leaf.ts'
import { isIncluded } from './merkle-proofs.ts'
import { idInPart, inPartOrder, isErased, isPseudonym, type Parts } from './parts.ts'

export interface EventProof {
  position: number
  parts: Parts<Opening>
  /** The inclusion proof, in base64, from the leaf's sibling upwards. */
  hashes: string[]
  /** The signed checkpoint that the hashes lead to. */
  checkpoint: string
}

/** Whether `erased` is as the pipeline writes it. The leaf covers only which parts it names. */
export function hasWellFormedErased({ erased }: AuditEvent): boolean {
  return erased === undefined || (erased.length > 0 && inPartOrder(erased).join() === erased.join())
}

/** Why the proof fails, or undefined if it holds. `checkpoint` is the proof's own, opened by the caller. */
export function faultInProof(
  event: AuditEvent,
  proof: EventProof,
  checkpoint: Checkpoint,
): string | undefined {
  if (!hasWellFormedErased(event)) return 'its list of erased parts is not well formed'
  for (const part of erasableParts) {
    const opening = proof.parts[part]
    if (!opening || 'salt' in opening) continue
    // A commitment vouches for nothing that the event shows, so the part must show nothing.
    const id = idInPart(event, part)
    if ((id !== undefined && !isPseudonym(id)) || !isErased(event, part, id ?? '')) {
      return `its ${part} is shown, but proved only as erased`
    }
  }
  const leaf = leafOf(event, proof.parts)
  const hashes = proof.hashes.map((hash) => Buffer.from(hash, 'base64'))
  return leaf && isIncluded(leaf, proof.position, hashes, checkpoint)
    ? undefined
    : 'it differs from what was sealed'
}
