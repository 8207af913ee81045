import { z } from 'zod'
import { aggregate, bucketFunctions, groupColumns } from '../../store/aggregates.ts'
import type { Api, Dependencies } from '../dependencies.ts'
import { filterParameters } from '../filter-parameters.ts'

function keyOf<Key extends string>(table: Record<Key, unknown>): z.ZodType<Key, string> {
  const isKey = (text: string): text is Key => Object.hasOwn(table, text)
  return z.string().refine(isKey, `Use one of ${Object.keys(table).join(', ')}`)
}

const querystring = filterParameters.extend({
  groupBy: z
    .string()
    .transform((text) => text.split(','))
    .pipe(z.array(keyOf(groupColumns)).max(3))
    .default([]),
  interval: keyOf(bucketFunctions).optional(),
  limit: z.coerce.number().int().min(1).max(10_000).default(1000),
})

export function aggregateRoutes(api: Api, { store }: Dependencies): void {
  api.get('/v1/aggregates', { schema: { querystring } }, ({ query }) => {
    const { groupBy, interval, limit, ...filter } = query
    return aggregate(store, { filter, groupBy, interval, limit })
  })
}
