import { setTimeout as sleep } from 'node:timers/promises'
import { messageOf } from '../../schemas/errors.ts'
import type { Api, Dependencies } from '../dependencies.ts'
import { Problem } from '../problems.ts'

const checkTimeoutMs = 3000

async function timeOut(): Promise<never> {
  await sleep(checkTimeoutMs, undefined, { ref: false })
  throw new Error(`no answer within ${checkTimeoutMs} ms`)
}

/** These need no key, so they name what is down and leave the why to the log. */
export function healthRoutes(api: Api, { readiness }: Dependencies): void {
  api.get('/healthz', async () => ({ status: 'ok' }))

  api.get('/readyz', async (request) => {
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
