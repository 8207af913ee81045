import type { ComponentChildren, VNode } from 'preact'
import { Icon, type IconName } from './icon.tsx'

interface Props {
  icon: IconName
  title: string
  children?: ComponentChildren
}

/** Stands where content would be, and says why there is none. */
export function Notice({ icon, title, children }: Props): VNode {
  return (
    <div class="notice" role={icon === 'alert' ? 'alert' : 'status'}>
      <Icon name={icon} />
      <h2>{title}</h2>
      {children}
    </div>
  )
}
