import type { VNode } from 'preact'
import { Icon, type IconName } from './icon.tsx'

interface Props {
  icon: IconName
  label: string
  /** Without it, the button is disabled. */
  onClick?(): void
}

export function IconButton({ icon, label, onClick }: Props): VNode {
  return (
    <button
      type="button"
      class="button quiet square"
      title={label}
      aria-label={label}
      disabled={!onClick}
      onClick={onClick}
    >
      <Icon name={icon} />
    </button>
  )
}
