// What a request to a resource does, and to which one.
import type { Operation, Target } from '../../schemas/event.ts'
import { isObject } from '../../schemas/json.ts'
import { textOf } from '../context/actor.ts'
import { type MatchedRoute, splitUrl } from './exchange.ts'
import type { RouteAudit } from './options.ts'
import { decoded } from './patterns.ts'

export interface ResourceUse {
  operation: Operation
  target: Target
}

export function resourceUse(method: string, route: MatchedRoute, mark: RouteAudit): ResourceUse | undefined {
  const { resource } = mark
  if (!resource) return undefined
  const id = idInPath(route, resource, mark.idParam)
  return { operation: mark.operation ?? operationOf(method, id), target: { type: resource, id } }
}

function idInPath(
  { pattern = '', params }: MatchedRoute,
  resource: string,
  idParam?: string,
): string | undefined {
  if (!isObject(params)) return undefined
  if (idParam) return textOf(params[idParam])
  // In /users/:id/invoices, the id is not an invoice's.
  const endsInCollection = /\/([\w-]+)\/?$/.exec(pattern)?.[1]?.startsWith(resource.slice(0, -1))
  if (endsInCollection) return undefined
  const final = /:(\w+)[^/]*\/?$/.exec(pattern)?.[1] ?? 'id'
  return textOf(params[`${resource}Id`] ?? params[`${resource}_id`] ?? params[final])
}

function operationOf(method: string, id: string | undefined): Operation {
  switch (method) {
    case 'GET':
    case 'HEAD':
      return id === undefined ? 'list' : 'read'
    case 'POST':
      return id === undefined ? 'create' : 'update'
    case 'PUT':
    case 'PATCH':
      return 'update'
    case 'DELETE':
      return 'delete'
    default:
      return 'other'
  }
}

/** The id of what was created: from the response's body, else from its Location. */
export function createdId(resource: string, body: unknown, location: unknown): string | undefined {
  const candidates = isObject(body) ? [body, body.data, body[resource]] : []
  for (const candidate of candidates) {
    const id = isObject(candidate) ? textOf(candidate.id ?? candidate._id) : undefined
    if (id !== undefined) return id
  }
  const segment = typeof location === 'string' ? /([^/]+)\/?$/.exec(splitUrl(location).path)?.[1] : undefined
  return segment && decoded(segment)
}
