// The facts of a JSON Schema, and of an OpenAPI document.
import type { Fact } from './facts.ts'

const bounds = /^(min|max|exclusiveM|pattern$)/

/** `isGiven` says that the user supplies the value; otherwise the user receives it. */
export function schemaFacts(place: string, schema, isGiven: boolean): Fact[] {
  const alternatives = schema.anyOf ?? schema.oneOf ?? schema.allOf ?? []
  const values = schema.enum ?? ('const' in schema ? [schema.const] : undefined)
  const kinds =
    values?.map((value) => JSON.stringify(value)) ??
    [schema.$ref?.split('/').pop() ?? schema.type ?? (alternatives.length > 0 ? [] : 'anything')].flat()
  const texts = kinds.map((kind) => (kind === 'null' && !isGiven ? 'may be null' : kind))
  if (isGiven) {
    const limits = Object.keys(schema).filter((key) => bounds.test(key))
    texts.push(...limits.map((key) => `requires ${key} ${schema[key]}`))
    texts.push(...(schema.required ?? []).map((name) => `requires ${name}`))
    if ('default' in schema && !schema.properties) texts.push(`default ${JSON.stringify(schema.default)}`)
  }

  const inner = (suffix: string, member) =>
    typeof member === 'object' ? schemaFacts(place + suffix, member, isGiven) : []
  return [
    ...texts.map((text): Fact => [place, text]),
    ...alternatives.flatMap((member) => inner('', member)),
    ...inner('[]', schema.items),
    ...inner('.*', schema.additionalProperties),
    ...Object.entries(schema.properties ?? {}).flatMap(([name, member]) => [
      ...inner(`.${name}`, member),
      ...(isGiven || schema.required?.includes(name) ? [] : [[`${place}.${name}`, 'may be absent']]),
    ]),
  ]
}

function contentFacts(place: string, content = {}, isGiven: boolean): Fact[] {
  return Object.entries(content).flatMap(([media, { schema = {} }]) => [
    [place, media],
    ...schemaFacts(place, schema, isGiven),
  ])
}

export function openApiFacts({ paths, components }): Fact[] {
  const routes = Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, route]) => [`${method.toUpperCase()} ${path}`, route]),
  )
  return [
    ...Object.entries(components.schemas).flatMap(([name, schema]) =>
      schemaFacts(name, schema, name.endsWith('Input')),
    ),
    ...routes.flatMap(([place, { description, parameters = [], requestBody, responses }]) => [
      [place, description],
      ...parameters.filter(({ required }) => required).map(({ name }) => [place, `requires ${name}`]),
      ...parameters.flatMap((given) => schemaFacts(`${place} ${given.in} ${given.name}`, given.schema, true)),
      ...contentFacts(`${place} body`, requestBody?.content, true),
      // All routes share one problem document.
      ...Object.entries(responses).flatMap(([status, { content }]) =>
        status === 'default'
          ? contentFacts('problem', content, false)
          : [[place, `answers ${status}`], ...contentFacts(`${place} ${status}`, content, false)],
      ),
    ]),
  ]
}
