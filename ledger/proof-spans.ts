// A proof of RFC 6962 is the hashes of certain spans of leaves. These functions name those spans, for the
// prover and for every checker alike. They need nothing of Node, so that a browser can use them too.
import type { Span } from './merkle.ts'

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
