import { InvalidEventError } from '../../schemas/errors.ts'
import type { AuditEvent } from '../../schemas/event.ts'
import { normalizeEvent } from '../../schemas/normalize.ts'
import type { Api, Dependencies } from '../dependencies.ts'
import { invalidEventProblem, Problem } from '../problems.ts'

const mostEvents = 10_000

export function ingestRoutes(api: Api, { producer }: Dependencies): void {
  api.post('/v1/events', async (request, reply) => {
    // All are checked before any is sent, so a 400 means that none went in.
    const events = Array.isArray(request.body) ? normalizeAll(request.body) : [normalizeEvent(request.body)]
    const ids = await Promise.all(events.map((event) => producer.emit(event)))
    return reply.code(202).send({ ids })
  })
}

function normalizeAll(inputs: readonly unknown[]): AuditEvent[] {
  if (inputs.length > mostEvents) {
    throw new Problem(413, 'too_many_events', `Send at most ${mostEvents} events in one request.`)
  }
  return inputs.map((input, index) => {
    try {
      return normalizeEvent(input)
    } catch (error) {
      throw error instanceof InvalidEventError ? invalidEventProblem(error, index) : error
    }
  })
}
