import { resolve } from 'node:path'
import type { z } from 'zod'
import { isObject } from '../../schemas/json.ts'
import { isPem } from '../../schemas/tls.ts'

/** Makes each setting marked `.meta({ path: true })` absolute, from `folder`. Objects change in place. */
export function resolvePaths(
  value: unknown,
  schema: z.core.JSONSchema._JSONSchema | undefined,
  folder: string,
): unknown {
  if (typeof schema !== 'object') return value
  if (schema.path === true && typeof value === 'string' && value !== '' && !isPem(value))
    return resolve(folder, value)

  const choices = schema.anyOf ?? schema.oneOf
  if (choices) return choices.reduce((result, choice) => resolvePaths(result, choice, folder), value)

  const { items, properties } = schema
  if (Array.isArray(value) && !Array.isArray(items))
    return value.map((item) => resolvePaths(item, items, folder))
  if (isObject(value)) {
    for (const [name, member] of Object.entries(properties ?? {})) {
      if (name in value) value[name] = resolvePaths(value[name], member, folder)
    }
  }
  return value
}
