import type { ComponentChildren, VNode } from 'preact'
import { go, hrefOf, useView, type View } from '../view.ts'

interface Props {
  /** A change to the view. Links lead nowhere else, so an event's text never becomes an address. */
  to: View
  class?: string
  label?: string
  title?: string
  children?: ComponentChildren
}

export function Link({ to, label, children, ...rest }: Props): VNode {
  // The address depends on the view, so it is rendered again with it.
  useView()
  function follow(click: MouseEvent): void {
    if (click.metaKey || click.ctrlKey || click.shiftKey || click.altKey) return
    click.preventDefault()
    go(to)
  }
  return (
    <a {...rest} href={hrefOf(to)} aria-label={label} onClick={follow}>
      {children}
    </a>
  )
}
