import { z } from 'zod'
import type { AuditEvent } from '../../schemas/event.ts'
import { readById, readPage } from '../../store/event-pages.ts'
import { cursorOf, cursorParameter } from '../cursor.ts'
import type { Api, Dependencies } from '../dependencies.ts'
import { filterParameters, nameParameter } from '../filter-parameters.ts'
import { Problem } from '../problems.ts'

const pageParameters = filterParameters.extend({
  limit: z.coerce.number().int().min(1).max(1000).default(50),
  cursor: cursorParameter.optional(),
})

export function eventRoutes(api: Api, { store }: Dependencies): void {
  async function page(
    query: z.infer<typeof pageParameters>,
  ): Promise<{ events: AuditEvent[]; nextCursor: string | null }> {
    const { limit, cursor, ...filter } = query
    const { events, next } = await readPage(store, filter, limit, cursor)
    return { events, nextCursor: next ? cursorOf(next) : null }
  }

  api.get('/v1/events', { schema: { querystring: pageParameters } }, ({ query }) => page(query))

  api.get(
    '/v1/actors/:id/timeline',
    {
      schema: { params: z.object({ id: nameParameter }), querystring: pageParameters.omit({ actor: true }) },
    },
    ({ query, params }) => page({ ...query, actor: params.id }),
  )

  api.get(
    '/v1/targets/:type/:id/timeline',
    {
      schema: {
        params: z.object({ type: nameParameter, id: nameParameter }),
        querystring: pageParameters.omit({ targetType: true, targetId: true }),
      },
    },
    ({ query, params }) => page({ ...query, targetType: params.type, targetId: params.id }),
  )

  api.get(
    '/v1/events/:id',
    {
      schema: {
        params: z.object({ id: nameParameter }),
        querystring: filterParameters.pick({ tenant: true }),
      },
    },
    async ({ query, params }) => {
      const [event, another] = await readById(store, query, params.id)
      if (another)
        throw new Problem(409, 'ambiguous_id', 'Several tenants have an event with this id; add ?tenant=.')
      if (!event) throw new Problem(404, 'not_found', 'No event with this id is stored.')
      return event
    },
  )
}
