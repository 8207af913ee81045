// The product's record of its own use.
import type { AuditProducer } from '../../producer-sdk/index.ts'
import type { AuditEventInput } from '../../schemas/event.ts'
import { ownTenant } from '../../schemas/normalize.ts'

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
