// The viewer's files, as the build bundles them. They hold no data, so they need no credential.
import { hash } from 'node:crypto'
import { readFile } from 'node:fs/promises'
import type { Api, RouteContext } from '../dependencies.ts'

const files = [
  { url: '/', name: 'index.html', type: 'text/html' },
  { url: '/viewer/main.js', name: 'main.js', type: 'text/javascript' },
  { url: '/viewer/main.css', name: 'main.css', type: 'text/css' },
  { url: '/viewer/icon.svg', name: 'icon.svg', type: 'image/svg+xml' },
]

/** With Trusted Types and no policy, the browser refuses to parse any text as markup. */
function securityPolicy(embedders: readonly string[]): string {
  return [
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    `frame-ancestors ${embedders.join(' ') || "'none'"}`,
    "require-trusted-types-for 'script'",
    "trusted-types 'none'",
  ].join('; ')
}

async function readBundled(name: string): Promise<{ body: Buffer; etag: string }> {
  const body = await readFile(new URL(`../../viewer/${name}`, import.meta.url))
  return { body, etag: `"${hash('sha256', body, 'base64url')}"` }
}

export function viewerRoutes(api: Api, { settings }: Pick<RouteContext, 'settings'>): void {
  const options = { config: { scope: 'public' }, schema: { hide: true } } as const
  const headers = {
    'content-security-policy': securityPolicy(settings.corsOrigins),
    'referrer-policy': 'no-referrer',
    'cache-control': 'no-cache',
  }

  for (const { url, name, type } of files) {
    let file: { body: Buffer; etag: string } | undefined
    api.get(url, options, async (request, reply) => {
      file ??= await readBundled(name)
      reply.headers({ ...headers, etag: file.etag })
      if (request.headers['if-none-match'] === file.etag) return reply.code(304).send()
      return reply.type(`${type}; charset=utf-8`).send(file.body)
    })
  }
}
