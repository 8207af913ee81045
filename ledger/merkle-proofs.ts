// Inclusion and consistency proofs of RFC 6962. A proof is the hashes of certain spans, so one function
// names those spans for the prover and for the checker alike.
import { type Hash, hashChildren, type Span } from './merkle.ts'

const hashBytes = 32

/** Where a span splits: after the largest power of two that is less than its length. */
function middleOf({ start, end }: Span): number {
  let left = 1
  while (left * 2 < end - start) left *= 2
  return start + left
}

/** Walks down from the root towards a leaf until `isDone`. Returns the siblings met, lowest first. */
function descend(
  size: number,
  leaf: number,
  isDone: (span: Span) => boolean,
): { reached: Span; siblings: Span[] } {
  const siblings: Span[] = []
  let span: Span = { start: 0, end: size }
  while (!isDone(span)) {
    const middle = middleOf(span)
    const left = { start: span.start, end: middle }
    const right = { start: middle, end: span.end }
    siblings.unshift(leaf < middle ? right : left)
    span = leaf < middle ? left : right
  }
  return { reached: span, siblings }
}

/** Needs `index < size`. */
export function inclusionSpans(index: number, size: number): Span[] {
  return descend(size, index, ({ start, end }) => end - start === 1).siblings
}

/** Needs `0 < oldSize ≤ newSize`. */
export function consistencySpans(oldSize: number, newSize: number): Span[] {
  const { reached, siblings } = descend(newSize, oldSize - 1, ({ end }) => end === oldSize)
  // If that span is the whole old tree, the checker has its hash already.
  return reached.start === 0 ? siblings : [reached, ...siblings]
}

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
