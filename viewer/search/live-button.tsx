import type { VNode } from 'preact'
import { useShortcuts } from '../ui/use-shortcuts.ts'
import { go, useView } from '../view.ts'

export function LiveButton({ isConnected }: { isConnected: boolean }): VNode {
  const { live } = useView()
  const toggle = (): void => go(live ? { live: undefined } : { live: '1', to: undefined })
  useShortcuts({ l: toggle })
  const state = isConnected ? 'connected' : 'connecting'
  return (
    <button
      type="button"
      class={`button live ${live ? state : ''}`}
      aria-pressed={Boolean(live)}
      onClick={toggle}
    >
      <span class="dot" />
      {live && !isConnected ? 'Connecting' : 'Live'}
    </button>
  )
}
