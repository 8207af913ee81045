// The one definition of the event. It may only grow, by optional fields and by enum symbols.
import { erasableParts, levels, operations, outcomes } from './event.ts'
import {
  boolean,
  decimal,
  defaulted,
  identifier,
  integer,
  json,
  jsonArray,
  jsonObject,
  list,
  name,
  oneOf,
  optional,
  type RecordShape,
  record,
  required,
  text,
  time,
} from './fields.ts'

const principal = record('Principal', 'A person or a program.', [
  required('id', name, 'A stable id, unique within the tenant.'),
  optional('type', name, 'The kind, such as user, service, system or anonymous.'),
  optional('name', name, 'The display name at the time of the event.'),
  optional('email', name, 'The e-mail address at the time of the event.'),
])

const actor = record('Actor', 'Who acted.', [
  ...principal.fields,
  optional('roles', list(name), 'Roles or groups at the time of the event.'),
  optional('provider', name, 'What authenticated the actor, such as okta or aws.'),
  optional('realm', name, 'The realm, account or directory within the provider.'),
  optional('onBehalfOf', principal, 'Whom the actor acted for, or impersonated.'),
  optional('attributes', jsonObject, 'Anything else that identifies the actor or its session.'),
  optional('unresolved', boolean, 'Set by the pipeline when it could not put a name to the id.'),
])

const target = record('Target', 'A thing that was acted on.', [
  required('type', name, 'The kind of thing, such as invoice.'),
  optional('id', name, 'Its id, unique within the tenant and type. Absent for a whole collection.'),
  optional('name', name, 'Its display name at the time of the event.'),
])

const change = record('Change', 'What happened to one field. An absent value differs from JSON null.', [
  required('field', name, 'The name of the field, with dots for nesting.'),
  optional('label', name, 'The name of the field as people know it.'),
  optional('old', json, 'The value before.'),
  optional('new', json, 'The value after.'),
  optional('added', jsonArray, 'Members that joined a collection.'),
  optional('removed', jsonArray, 'Members that left a collection.'),
])

const service = record('Service', 'The program that reported the event.', [
  required('name', name, 'The name of the service.'),
  optional('host', name, 'The machine or pod that it ran on.'),
])

const source = record('Source', 'Where the actor acted from. Enrichment fills in what follows userAgent.', [
  optional('ip', name, 'The IPv4 or IPv6 address of the client.'),
  optional('userAgent', text, 'The User-Agent header of the client.'),
  optional('country', name, 'The ISO 3166-1 code of the country of the address.'),
  optional('region', name, 'The state or province of the address.'),
  optional('city', name, 'The city of the address.'),
  optional('latitude', decimal(-90, 90), 'The rough latitude of the address.'),
  optional('longitude', decimal(-180, 180), 'The rough longitude of the address.'),
  optional('asn', integer(0, 2 ** 32 - 1), 'The number of the autonomous system of the address.'),
  optional('network', name, 'The owner of that autonomous system.'),
  optional('browser', name, 'The browser or client program.'),
  optional('browserVersion', name, 'Its version.'),
  optional('os', name, 'The operating system.'),
  optional('osVersion', name, 'Its version.'),
  optional('device', name, 'The kind of device, such as desktop, mobile or bot.'),
])

const bodies = record('Bodies', 'What was sent each way.', [
  optional('request', json, 'The body of the request.'),
  optional('response', json, 'The body of the response.'),
])

const request = record('Request', 'The request during which the event happened.', [
  optional('id', name, 'The id that all events of the request share.'),
  optional('method', name, 'The HTTP method.'),
  optional('host', name, 'The host that the client asked for.'),
  optional('url', text, 'The path and query.'),
  optional('route', name, 'The pattern that matched, such as /invoices/:id.'),
  optional('status', integer(0, 999), 'The HTTP status of the response.'),
  optional('durationMs', decimal(0, Number.MAX_SAFE_INTEGER), 'How long the request took.'),
  optional('aborted', boolean, 'Whether the client left before the response was complete.'),
  optional('query', jsonObject, 'The query parameters.'),
  optional('headers', jsonObject, 'The request headers.'),
  optional('bodies', bodies, 'The request and response bodies.'),
  optional('filter', json, 'What a search or a list was narrowed by.'),
  optional('results', json, 'What a search or a list returned.'),
])

const error = record('ErrorDetails', 'Why the action failed.', [
  optional('name', name, 'The class of the error.'),
  optional('code', name, 'Its machine-readable code.'),
  optional('message', text, 'Its message.'),
  optional('stack', text, 'Its stack trace.'),
])

const alteration = record('Alteration', 'A place where the event differs from what the caller gave.', [
  required('path', name, 'The place, such as metadata.card or changes[0].new.'),
  required('reason', name, 'What was done: masked, hashed, dropped, truncated, converted or repaired.'),
  optional('detail', name, 'Why: the rule that matched, or the kind of value.'),
])

export const eventFields: RecordShape = record(
  'AuditEvent',
  'Who did what to which thing, when, from where, and what changed.',
  [
    defaulted('id', identifier, 'Unique within the tenant; a repeat is stored once. Default: a UUIDv7.'),
    defaulted('tenant', identifier, 'Whose history the event belongs to. Default: "default".'),
    defaulted('time', time, 'When it happened. Default: when it was emitted.'),
    required('action', name, 'What was done, such as invoice.update.'),
    defaulted(
      'operation',
      oneOf('Operation', operations, 'other'),
      'The kind of action. Default: read from the last word of the action, else other.',
    ),
    defaulted(
      'outcome',
      oneOf('Outcome', outcomes, 'failure'),
      'How it ended. Default: failure if there is an error, else success.',
    ),
    defaulted(
      'level',
      oneOf('Level', levels, 'info'),
      'How much attention it needs. Default: info, warning when denied, error on failure.',
    ),
    optional('actor', actor, 'Who did it.'),
    optional('target', target, 'What it was done to.'),
    optional('related', list(target), 'Other things in whose timelines the event belongs.'),
    optional('changes', list(change), 'The fields of the target that changed.'),
    optional('message', text, 'A sentence for people.'),
    optional('reason', text, 'Why the actor did it.'),
    optional('metadata', jsonObject, 'Anything else.'),
    optional('service', service, 'The program that reported it.'),
    optional('source', source, 'Where the actor acted from.'),
    optional('request', request, 'The request during which it happened.'),
    optional('traceId', name, 'The W3C trace id.'),
    optional('error', error, 'Why it failed.'),
    optional('receivedAt', time, 'Set by the pipeline: when it processed the event.'),
    optional('altered', list(alteration), 'Set by the pipeline: each path masked, cut or repaired, and why.'),
    optional(
      'erased',
      list(oneOf('ErasablePart', erasableParts, 'content')),
      'Set by the pipeline: the parts that were erased to forget a person.',
    ),
  ],
)
