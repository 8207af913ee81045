import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import { Icon, type IconName } from './icon.tsx'

export function CopyButton({ label, text }: { label: string; text: string }): VNode | null {
  const [icon, setIcon] = useState<IconName>('copy')
  if (!navigator.clipboard) return null

  async function copy(): Promise<void> {
    await navigator.clipboard.writeText(text).then(
      () => setIcon('check'),
      () => setIcon('alert'),
    )
    setTimeout(() => setIcon('copy'), 1500)
  }
  return (
    <button type="button" class="button quiet" onClick={copy}>
      <Icon name={icon} />
      {icon === 'alert' ? 'Not allowed here' : label}
    </button>
  )
}
