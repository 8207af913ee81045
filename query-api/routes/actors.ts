import { z } from 'zod'
import { normalizeActorEntry } from '../../schemas/actor-entry.ts'
import { defaultTenant } from '../../schemas/normalize.ts'
import type { Api, Dependencies } from '../dependencies.ts'
import { nameParameter } from '../filter-parameters.ts'

const schema = {
  params: z.object({ id: nameParameter }),
  querystring: z.strictObject({ tenant: nameParameter.default(defaultTenant) }),
  body: z.strictObject({
    type: z.string().nullish(),
    name: z.string().nullish(),
    email: z.string().nullish(),
    roles: z.array(z.string()).max(1000).nullish(),
  }),
}

export function actorRoutes(api: Api, { putActor }: Dependencies): void {
  api.put('/v1/actors/:id', { schema, bodyLimit: 256 * 1024 }, async ({ params, query, body }) => {
    const entry = normalizeActorEntry({ ...body, tenant: query.tenant, id: params.id })
    await putActor(entry)
    return entry
  })
}
