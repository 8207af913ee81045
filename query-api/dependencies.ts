import type {
  FastifyBaseLogger,
  FastifyInstance,
  RawReplyDefaultExpression,
  RawRequestDefaultExpression,
  RawServerDefault,
} from 'fastify'
import type { ZodTypeProvider } from 'fastify-type-provider-zod'
import type { AuditProducer } from '../producer-sdk/index.ts'
import type { ActorEntry } from '../schemas/actor-entry.ts'
import type { Store } from '../store/clickhouse.ts'

/** What the routes work with. */
export interface Dependencies {
  store: Store
  producer: AuditProducer
  putActor(entry: ActorEntry): Promise<void>
  /** By name, what must answer for `/readyz` to pass. A check rejects to say why it does not. */
  readiness: Record<string, () => Promise<unknown>>
}

/** A Fastify instance whose routes take their types from zod schemas. */
export type Api = FastifyInstance<
  RawServerDefault,
  RawRequestDefaultExpression,
  RawReplyDefaultExpression,
  FastifyBaseLogger,
  ZodTypeProvider
>
