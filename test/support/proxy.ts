// An HTTP proxy on loopback in front of one of the test's own servers, with faults to switch on.
import { once } from 'node:events'
import { createServer, request } from 'node:http'

export type Fault = 'refuse' | 'lose reply' | undefined

/** `decide` sees each request's body, and may take its time. */
export async function startProxy(target: string) {
  const { hostname, port, pathname } = new URL(target)
  const proxy = {
    url: '',
    decide: (_body: string): Fault | Promise<Fault> => undefined,
    close() {
      server.closeAllConnections()
      server.close()
    },
  }

  const server = createServer(async (incoming, response) => {
    const body = Buffer.concat(await incoming.toArray())
    const fault = await proxy.decide(body.toString())
    if (fault === 'refuse') return incoming.socket.destroy()

    const { method, headers, url: path } = incoming
    request({ hostname, port, method, headers, path }, (answer) => {
      if (fault === 'lose reply') answer.resume().on('end', () => response.destroy())
      else answer.pipe(response.writeHead(answer.statusCode, answer.headers))
    })
      .on('error', () => response.destroy())
      .end(body)
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  proxy.url = `http://127.0.0.1:${server.address().port}${pathname.replace(/\/$/, '')}`
  return proxy
}
