import type { AuditEvent } from './event.ts'
import { canonicalJson } from './json.ts'

/** An event without what may differ between two deliveries of it: clocks, the host, and enrichment. */
export function essence(event: AuditEvent): string {
  const { actor, source, service } = event
  // A spread with further members after it takes V8 much longer.
  return canonicalJson(
    Object.assign({}, event, {
      time: undefined,
      receivedAt: undefined,
      altered: undefined,
      service: service?.name,
      actor: [actor?.id, actor?.onBehalfOf?.id, actor?.provider, actor?.realm, actor?.attributes].map(orNull),
      source: [source?.ip, source?.userAgent].map(orNull),
    }),
  )
}

function orNull(value: unknown): unknown {
  return value ?? null
}
