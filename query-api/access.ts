import { hash, timingSafeEqual } from 'node:crypto'
import type { FastifyRequest } from 'fastify'
import { Problem } from './problems.ts'

/** A hook that lets through only requests that carry `key`. */
export function requireKey(key: string): (request: FastifyRequest) => Promise<void> {
  const expected = hash('sha256', key, 'buffer')
  return async (request) => {
    const given = /^Bearer +(\S+)$/i.exec(request.headers.authorization ?? '')?.[1] ?? ''
    if (timingSafeEqual(hash('sha256', given, 'buffer'), expected)) return
    throw new Problem(401, 'unauthorized', 'Send a valid key in the header "Authorization: Bearer KEY".')
  }
}
