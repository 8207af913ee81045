// The `serve` role.
import Fastify, { type FastifyBaseLogger, LogController } from 'fastify'
import { validatorCompiler, type ZodTypeProvider } from 'fastify-type-provider-zod'
import { z } from 'zod'
import { limits } from '../schemas/limits.ts'
import { requireKey } from './access.ts'
import { maxBodyBytes, parseBody } from './body.ts'
import type { Api, Dependencies } from './dependencies.ts'
import { Problem, sendProblem } from './problems.ts'
import { actorRoutes } from './routes/actors.ts'
import { aggregateRoutes } from './routes/aggregates.ts'
import { eventRoutes } from './routes/events.ts'
import { healthRoutes } from './routes/health.ts'
import { ingestRoutes } from './routes/ingest.ts'

export const apiSettings = z.strictObject({
  host: z.string().default('127.0.0.1').describe('The address that `serve` listens on.'),
  port: z.int().min(1).max(65_535).default(4180).describe('The port of the API.'),
  key: z
    .string()
    .regex(/^\S{16,}$/, 'Use 16 or more characters, and no spaces')
    .optional()
    .describe('A key that may do everything. `dev` makes one.'),
})

export function createApi(dependencies: Dependencies, key: string, log: FastifyBaseLogger): Api {
  const api = Fastify({
    loggerInstance: log,
    // A request's URL holds search terms and ids, which have no place in a log.
    logController: new LogController({ disableRequestLogging: true }),
    bodyLimit: maxBodyBytes,
    routerOptions: { maxParamLength: 9 * limits.nameLength },
    frameworkErrors: sendProblem,
  }).withTypeProvider<ZodTypeProvider>()

  api.setValidatorCompiler(validatorCompiler)
  api.removeAllContentTypeParsers()
  api.addContentTypeParser('*', { parseAs: 'buffer' }, async (_request: unknown, body: Buffer) =>
    parseBody(body),
  )
  api.setErrorHandler(sendProblem)
  api.setNotFoundHandler(() => {
    throw new Problem(404, 'not_found', 'There is no such route. The API is under /v1, as in /v1/events.')
  })

  healthRoutes(api, dependencies)
  api.register(async (keyed: Api) => {
    keyed.addHook('onRequest', requireKey(key))
    for (const routes of [ingestRoutes, eventRoutes, aggregateRoutes, actorRoutes])
      routes(keyed, dependencies)
  })
  return api
}
