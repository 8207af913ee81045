// The same small service on Fastify, Express and node:http, so that one table of tests covers all three.
import { once } from 'node:events'
import { Agent, createServer, request as httpRequest } from 'node:http'
import { text } from 'node:stream/consumers'
import express from 'express'
import Fastify from 'fastify'
import { expect, onTestFinished } from 'vitest'
import { createAuditProducer, memoryTransport } from '../../producer-sdk/index.ts'
import { auditMiddleware, auditRoute } from '../../producer-sdk/middleware/express.ts'
import { auditPlugin } from '../../producer-sdk/middleware/fastify.ts'
import { auditHandler } from '../../producer-sdk/middleware/http.ts'

/** `handle` gives the JSON to answer with. It is passed the request and the raw response. */
export type Routes = Record<string, { mark?: unknown; handle?: (request, response) => unknown }>

const entriesOf = (routes: Routes) =>
  Object.entries(routes).map(([key, { mark, handle = () => ({}) }]) => {
    const [method, path] = key.split(' ')
    return { key, method, path, mark, handle }
  })

export const frameworks = {
  async fastify(options, routes: Routes, extend?) {
    const app = Fastify()
    await app.register(auditPlugin, options)
    await extend?.(app)
    for (const { method, path, mark, handle } of entriesOf(routes)) {
      const handler = async (request, reply) => handle(request, reply.raw)
      app.route({ method, url: path, config: { audit: mark }, handler })
    }
    await app.ready()
    return { server: app.server, counters: app.auditCounters, settled: () => app.close() }
  },

  async express(options, routes: Routes, extend?) {
    const middleware = auditMiddleware(options)
    const app = express().use(middleware, express.json())
    await extend?.(app)
    for (const { method, path, mark, handle } of entriesOf(routes)) {
      const marks = mark === undefined ? [] : [auditRoute(mark)]
      app[method.toLowerCase()](path, ...marks, async (request, response) => {
        response.json(await handle(request, response))
      })
    }
    return { server: createServer(app), counters: middleware.counters, settled: middleware.settled }
  },

  async http(options, routes: Routes) {
    const entries = entriesOf(routes)
    const marks = Object.fromEntries(entries.map(({ key, mark }) => [key, mark]))
    const listener = auditHandler(
      { ...options, routes: marks, onHandlerError() {} },
      async (request, response) => {
        const called = `${request.method} ${request.url.split('?')[0]}`
        const route = entries.find(({ key }) => new RegExp(`^${key.replace(/:\w+/g, '[^/]+')}$`).test(called))
        if (!route) return response.writeHead(404).end()
        await text(request)
        const body = JSON.stringify(await route.handle(request, response))
        response.writeHead(response.statusCode, { 'content-type': 'application/json' }).end(body)
      },
    )
    return { server: createServer(listener), counters: listener.counters, settled: listener.settled }
  },
}

/** Serves `routes` until the test ends. Events go to memory, unless `options` names a producer. */
export async function serve(framework: string, routes: Routes, options = {}, extend?) {
  const transport = memoryTransport()
  const producer = createAuditProducer({ service: 'shop', transport })
  const errors: unknown[] = []
  const all = { producer, onError: (error) => errors.push(error), ...options }
  const { server, counters, settled } = await frameworks[framework](all, routes, extend)
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const { port } = server.address()
  const agent = new Agent({ keepAlive: true })
  onTestFinished(() => {
    agent.destroy()
    server.close()
    server.closeAllConnections()
  })

  function open(line: string, headers = {}, onResponse?) {
    const [method, path] = line.split(' ')
    return httpRequest({ host: '127.0.0.1', port, agent, method, path, headers }, onResponse)
  }

  function call(line: string, { headers = {}, body } = {}) {
    const type = body === undefined ? {} : { 'content-type': 'application/json' }
    return new Promise((resolve, reject) => {
      open(line, { ...type, ...headers }, async (response) => {
        resolve({ status: response.statusCode, headers: response.headers, body: await text(response) })
      })
        .on('error', reject)
        .end(typeof body === 'object' ? JSON.stringify(body) : body)
    })
  }

  async function eventsUpTo(count: number) {
    await expect
      .poll(() => transport.events.length, { timeout: 20_000, interval: 5 })
      .toBeGreaterThanOrEqual(count)
    return transport.events
  }

  /** Makes a request that gives one event, and returns that. */
  async function eventOf(line: string, init?) {
    const count = transport.events.length
    await call(line, init)
    return (await eventsUpTo(count + 1))[count]
  }

  return { port, producer, counters, settled, errors, open, call, eventsUpTo, eventOf }
}

/** A promise, and the function that resolves it. */
export function gate() {
  let open: (value?: unknown) => void
  const passed = new Promise((resolve) => {
    open = resolve
  })
  return { passed, open }
}
