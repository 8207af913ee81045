import type { ComponentChildren, VNode } from 'preact'
import { useContext } from 'preact/hooks'
import { Icon } from './icon.tsx'
import { CloseMenu } from './menu.tsx'

interface Props {
  isChosen?: boolean
  hint?: string
  onClick(): void
  children: ComponentChildren
}

export function MenuItem({ isChosen, hint, onClick, children }: Props): VNode {
  const close = useContext(CloseMenu)
  function choose(): void {
    close()
    onClick()
  }
  return (
    <button type="button" class="menu-item" aria-pressed={isChosen} onClick={choose}>
      {isChosen !== undefined && <Icon name="check" />}
      <bdi class="clip">{children}</bdi>
      {hint && <span class="hint">{hint}</span>}
    </button>
  )
}
