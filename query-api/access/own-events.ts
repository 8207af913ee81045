// The product's record of its own use.
import type { AuditProducer } from '../../producer-sdk/index.ts'
import type { AuditEventInput } from '../../schemas/event.ts'

/** Holds the events that concern no single tenant. "default" will not do: a customer's key may reach it. */
export const ownTenant = 'auditline'

export function isOwnAction(action: string): boolean {
  return /^\s*auditline\./i.test(action)
}

export interface OwnEvent extends AuditEventInput {
  action: `auditline.${string}`
}

/** Resolves with the event's id once it is accepted. */
export function recordOwnEvent(producer: AuditProducer, event: OwnEvent): Promise<string> {
  return producer.emit({ ...event, tenant: event.tenant ?? ownTenant, service: { name: 'auditline' } })
}
