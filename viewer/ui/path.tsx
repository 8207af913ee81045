import type { VNode } from 'preact'

/** A dotted name, which wraps after its dots rather than within a word. */
export function Path({ path }: { path: string }): VNode {
  return <bdi>{path.split(/(?<=\.)/).flatMap((part, index) => [part, <wbr key={index} />])}</bdi>
}
