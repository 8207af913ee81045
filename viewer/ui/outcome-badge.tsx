import type { VNode } from 'preact'
import type { Outcome } from '../../schemas/event.ts'

export const outcomeLabels: Record<Outcome, string> = {
  success: 'Succeeded',
  failure: 'Failed',
  denied: 'Denied',
}

export function OutcomeBadge({ outcome }: { outcome: Outcome }): VNode {
  return <span class={`badge ${outcome}`}>{outcomeLabels[outcome]}</span>
}
