import { vi } from 'vitest'
import { createAuditClient } from '../../query-api/client.ts'
import type { Pipeline } from './pipeline.ts'

export function clientOf({ dev: { connection } }: Pipeline) {
  return createAuditClient({ url: connection.url, apiKey: connection.apiKey })
}

/** Sends events over HTTP, and waits until they are queryable. */
export async function storeIn(pipeline: Pipeline, inputs) {
  const count = () => pipeline.api.count('q=-action:auditline.*')
  const expected = (await count()) + (await clientOf(pipeline).send(inputs)).ids.length
  await vi.waitUntil(async () => (await count()) === expected, { timeout: 90_000 })
}

export async function all<T>(items: AsyncIterable<T>) {
  const found: T[] = []
  for await (const item of items) found.push(item)
  return found
}
