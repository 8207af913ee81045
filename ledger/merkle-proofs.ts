// Checks the inclusion and consistency proofs of RFC 6962.
import { type Hash, hashChildren } from './merkle.ts'
import { consistencySpans, inclusionSpans } from './proof-spans.ts'

const hashBytes = 32

export interface TreeHead {
  size: number
  root: Hash
}

export function isIncluded(
  leaf: Hash,
  index: number,
  proof: readonly Hash[],
  { size, root }: TreeHead,
): boolean {
  if (!Number.isSafeInteger(index) || !Number.isSafeInteger(size) || index < 0 || index >= size) return false
  const spans = inclusionSpans(index, size)
  if (proof.length !== spans.length || [leaf, ...proof].some(({ length }) => length !== hashBytes))
    return false

  const join = (below: Hash, sibling: Hash, step: number): Hash =>
    (spans[step]?.start ?? 0) > index ? hashChildren(below, sibling) : hashChildren(sibling, below)
  return proof.reduce(join, leaf).equals(root)
}

/** Whether `newer` only appends to `older`. An empty older tree proves nothing, and is refused. */
export function isConsistent(older: TreeHead, newer: TreeHead, proof: readonly Hash[]): boolean {
  if (![older.size, newer.size].every(Number.isSafeInteger) || older.size < 1 || older.size > newer.size)
    return false
  const spans = consistencySpans(older.size, newer.size)
  if (proof.length !== spans.length || proof.some(({ length }) => length !== hashBytes)) return false

  let oldRoot = older.root
  let newRoot = older.root
  for (const [step, hash] of proof.entries()) {
    const end = spans[step]?.end ?? 0
    if (end > older.size) newRoot = hashChildren(newRoot, hash)
    else if (end === older.size) oldRoot = newRoot = hash
    else {
      oldRoot = hashChildren(hash, oldRoot)
      newRoot = hashChildren(hash, newRoot)
    }
  }
  return oldRoot.equals(older.root) && newRoot.equals(newer.root)
}
