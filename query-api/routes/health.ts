import { setTimeout as sleep } from 'node:timers/promises'
import { messageOf } from '../../schemas/errors.ts'
import type { Api, RouteContext } from '../dependencies.ts'
import { Problem } from '../problems.ts'

const checkTimeoutMs = 3000

async function timeOut(): Promise<never> {
  await sleep(checkTimeoutMs, undefined, { ref: false })
  throw new Error(`no answer within ${checkTimeoutMs} ms`)
}

/** These need no key, so they name what is down and leave the why to the log. */
export function healthRoutes(api: Api, { readiness, metrics }: RouteContext): void {
  const open = (summary: string) => ({ config: { scope: 'public' as const }, schema: { summary } })

  api.get('/metrics', open('Prometheus metrics'), async (_request, reply) =>
    reply.type('text/plain; version=0.0.4; charset=utf-8').send(await metrics.text()),
  )

  api.get('/healthz', open('Whether the process is alive'), async () => ({ status: 'ok' }))

  api.get('/readyz', open('Whether its servers answer'), async (request) => {
    const down: string[] = []
    const checks = Object.entries(readiness).map(([name, check]) =>
      Promise.race([check(), timeOut()]).catch((error) => {
        down.push(name)
        request.log.warn(`${name} is not ready: ${messageOf(error)}`)
      }),
    )
    await Promise.all(checks)
    if (down.length > 0) throw new Problem(503, 'not_ready', `Not ready: ${down.sort().join(', ')}.`)
    return { status: 'ready' }
  })
}
