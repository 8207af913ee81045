import { Histogram, Registry, register } from 'prom-client'
import type { Api } from './dependencies.ts'

export interface ApiMetrics {
  onQuery(route: string, seconds: number): void
  /** The API's metrics, then those that the rest of the process keeps in prom-client's default registry. */
  text(): Promise<string>
}

/** Labels hold route patterns and statuses only, since /metrics needs no key. */
export function measureRequests(api: Api): ApiMetrics {
  const registry = new Registry()
  const requests = new Histogram({
    name: 'auditline_http_request_duration_seconds',
    help: 'How long the API took to answer.',
    labelNames: ['method', 'route', 'status'],
    registers: [registry],
  })
  const queries = new Histogram({
    name: 'auditline_query_duration_seconds',
    help: "How long the API's ClickHouse queries took.",
    labelNames: ['route'],
    registers: [registry],
  })

  api.addHook('onResponse', async ({ method, routeOptions }, { statusCode, elapsedTime }) => {
    requests.observe({ method, route: routeOptions.url ?? 'unknown', status: statusCode }, elapsedTime / 1000)
  })
  return {
    onQuery: (route, seconds) => queries.observe({ route }, seconds),
    text: async () => `${await registry.metrics()}${await register.metrics()}`,
  }
}
