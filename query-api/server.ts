// The `serve` role. Every command reads the settings, so the API itself loads only when it is made.
import type { FastifyBaseLogger } from 'fastify'
import type { Api, Dependencies } from './dependencies.ts'

export { apiSettings } from './settings.ts'

export async function createApi(dependencies: Dependencies, log: FastifyBaseLogger): Promise<Api> {
  const { buildApi } = await import('./app.ts')
  return buildApi(dependencies, log)
}
