import type { Connection } from '../../infra/local/data-folder.ts'

/** Calls the API with its key. A body that is not text or bytes is sent as JSON. */
export function apiClient({ url, apiKey }: Pick<Connection, 'url' | 'apiKey'>) {
  async function request(method: string, path: string, body?: unknown, headers: Record<string, string> = {}) {
    const isRaw = body === undefined || typeof body === 'string' || Buffer.isBuffer(body)
    const response = await fetch(url + path, {
      method,
      headers: { authorization: `Bearer ${apiKey}`, ...headers },
      body: isRaw ? body : JSON.stringify(body),
    })
    const text = await response.text()
    const isJson = /[/+]json\b/.test(response.headers.get('content-type') ?? '')
    return {
      status: response.status,
      headers: response.headers,
      body: isJson && text ? JSON.parse(text) : text,
    }
  }

  /** The body of an answer that must be a success. */
  async function ok(method: string, path: string, body?: unknown) {
    const response = await request(method, path, body)
    if (response.status >= 300)
      throw new Error(`${path}: ${response.status} ${JSON.stringify(response.body)}`)
    return response.body
  }

  const get = (path: string) => ok('GET', path)
  return {
    request,
    get,
    post: (path: string, body: unknown) => ok('POST', path, body),
    put: (path: string, body: unknown) => ok('PUT', path, body),
    count: async (query = ''): Promise<number> => (await get(`/v1/aggregates?${query}`)).total,
  }
}
