import type { Api } from '../dependencies.ts'
import { docsPage } from '../docs/page.ts'

export function docsRoutes(api: Api): void {
  const options = { config: { scope: 'public' }, schema: { hide: true } } as const

  api.get('/docs/openapi.json', options, async () => api.swagger())

  api.get('/docs', options, async ({ headers }, reply) => {
    reply.header('vary', 'accept, origin')
    if (!headers.accept?.includes('text/html')) return api.swagger()
    reply.header('content-security-policy', "default-src 'none'; style-src 'unsafe-inline'")
    return reply.type('text/html; charset=utf-8').send(docsPage(api.swagger()))
  })
}
