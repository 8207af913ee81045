import { z } from 'zod'
import { normalizeActorEntry } from '../../schemas/actor-entry.ts'
import { defaultTenant } from '../../schemas/normalize.ts'
import type { Api, RouteContext } from '../dependencies.ts'
import { tenantParameters } from '../filters/parameters.ts'
import { nameParameter } from '../filters/values.ts'

const schema = {
  summary: "Set an actor's entry in the directory",
  params: z.object({ id: nameParameter }),
  querystring: tenantParameters,
  body: z.strictObject({
    type: z.string().nullish(),
    name: z.string().nullish(),
    email: z.string().nullish(),
    roles: z.array(z.string()).max(1000).nullish(),
  }),
}

export function actorRoutes(api: Api, { putActor }: RouteContext): void {
  api.put(
    '/v1/actors/:id',
    { config: { scope: 'ingest' }, schema, bodyLimit: 256 * 1024 },
    async ({ access, params, query, body }) => {
      const tenant = access.tenantFor(query.tenant) ?? defaultTenant
      const entry = normalizeActorEntry({ ...body, tenant, id: params.id })
      await putActor(entry)
      return entry
    },
  )
}
