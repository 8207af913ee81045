import type { VNode } from 'preact'

/** Grey lines that hold the place of what is loading. */
export function Skeleton({ lines }: { lines: number }): VNode {
  return (
    <div class="skeleton" role="progressbar" aria-label="Loading">
      {Array.from({ length: lines }, (_, line) => (
        <span key={line} />
      ))}
    </div>
  )
}
