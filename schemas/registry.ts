import type { SchemaRegistry } from '@kafkajs/confluent-schema-registry'
import { AuditlineError, messageOf } from './errors.ts'
import type { JsonObject } from './json.ts'
import { subjectOf } from './topics.ts'
import { createDecoder, schemaIdOf } from './wire.ts'

export interface RegistryOptions {
  /** The base URL of a Confluent-compatible schema registry. Credentials may be part of it. */
  url: string
}

/** Failures are retriable, except those that say `undecodable` or `schema_refused`. */
export interface Registry {
  /** The id of `schema` under the topic's subject. It is registered only if it is not there. */
  schemaId(topic: string, schema: JsonObject): Promise<number>
  /** Decodes with the writer's own schema. It waits only for a schema that it has not met before. */
  decode(record: Buffer | null): unknown | Promise<unknown>
}

type Decoder = (record: Buffer) => unknown

const requestTimeoutMs = 10_000

export function createRegistry(options: RegistryOptions): Registry {
  const url = parseUrl(options.url)
  const decoders = new Map<number, Decoder>()
  const schemaIds = new Map<string, number>()
  let connecting: Promise<SchemaRegistry> | undefined

  function client(): Promise<SchemaRegistry> {
    connecting ??= connect(url)
    return connecting
  }

  function unavailable(error: unknown): AuditlineError {
    const message = `The schema registry at ${url.origin} did not answer as expected: ${messageOf(error)}`
    return new AuditlineError('registry_unavailable', message, { retriable: true })
  }

  async function lookUpOrRegister(subject: string, schema: JsonObject): Promise<number> {
    const { COMPATIBILITY, SchemaType } = await import('@kafkajs/confluent-schema-registry')
    const registry = await client()
    const given = { type: SchemaType.AVRO, schema: JSON.stringify(schema) } as const
    try {
      return await registry.getRegistryIdBySchema(subject, given)
    } catch (error) {
      const isMissing = error instanceof Error && error.name === 'ConfluentSchemaRegistryError'
      if (!isMissing) throw unavailable(error)
    }
    try {
      return (await registry.register(given, { subject, compatibility: COMPATIBILITY.BACKWARD })).id
    } catch (error) {
      const status = statusOf(error)
      if (![403, 405, 409, 422].includes(status) && !/^Compatibility/.test(messageOf(error))) {
        throw unavailable(error)
      }
      const message = `The schema registry refused the schema for ${subject}: ${messageOf(error)}`
      throw new AuditlineError('schema_refused', `${message}. Register the one in schemas/ there.`)
    }
  }

  async function loadDecoder(schemaId: number): Promise<Decoder> {
    const registry = await client()
    try {
      const schema = await registry.getSchema(schemaId)
      const decoder = createDecoder(JSON.stringify(schema))
      decoders.set(schemaId, decoder)
      return decoder
    } catch (error) {
      const answered = !(error instanceof Error && error.name === 'ResponseError')
      // A proxy in front of a registry that is down may say 404 too, but not in a registry's words.
      const isUnknown = statusOf(error) === 404 && /schema|content|artifact/i.test(causeOf(error))
      if (!answered && !isUnknown) throw unavailable(error)
      throw new AuditlineError('undecodable', `The registry has no Avro schema with the id ${schemaId}.`)
    }
  }

  return {
    async schemaId(topic, schema) {
      const id = schemaIds.get(topic) ?? (await lookUpOrRegister(subjectOf(topic), schema))
      schemaIds.set(topic, id)
      return id
    },

    decode(record) {
      if (!record?.length) throw new AuditlineError('undecodable', 'The record is empty.')
      const schemaId = schemaIdOf(record)
      const decoder = decoders.get(schemaId)
      return decoder ? decoder(record) : loadDecoder(schemaId).then((loaded) => loaded(record))
    },
  }
}

function parseUrl(text: string): URL {
  if (/^https?:\/\//.test(text) && URL.canParse(text)) return new URL(text)
  throw new AuditlineError('invalid_setting', 'The registry URL must look like http://HOST:PORT.')
}

/** The client is loaded on first use, because it brings Protobuf and JSON Schema libraries with it. */
async function connect(url: URL): Promise<SchemaRegistry> {
  const { SchemaRegistry } = await import('@kafkajs/confluent-schema-registry')
  const auth = { username: decodeURIComponent(url.username), password: decodeURIComponent(url.password) }
  return new SchemaRegistry({
    host: url.origin + url.pathname.replace(/\/$/, ''),
    auth: url.username ? auth : undefined,
    clientId: 'auditline',
    retry: { retries: 0 },
    middlewares: [() => ({ request: (request) => request.enhance({ timeout: requestTimeoutMs }) })],
  })
}

function statusOf(error: unknown): number {
  return error instanceof Error && 'status' in error ? Number(error.status) : 0
}

/** The registry's own words, without the prefix that the client adds. */
function causeOf(error: unknown): string {
  return messageOf(error).replace(/^auditline - (Error, status.*)?/s, '')
}
