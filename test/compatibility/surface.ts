// The public surface of this checkout, in the parts that surface/ records.
import { join } from 'node:path'
import { createProgram } from '../../cli/program.ts'
import { loadOwnSettings } from '../../cli/settings/load.ts'
import { settingsJsonSchema } from '../../cli/settings/schema.ts'
import { resolveOptions } from '../../producer-sdk/options.ts'
import { apiInProcess } from '../support/api-in-process.ts'
import { root } from '../support/cli.ts'
import { read } from '../support/manual.ts'
import type { Fact } from './facts.ts'
import { openApiFacts, schemaFacts } from './schema-facts.ts'
import { typeFacts } from './type-facts.ts'

/** Each importable name of a package, with its source file. */
function entriesOf(manifest: string): [string, string][] {
  const { name, exports } = JSON.parse(read(manifest))
  return Object.entries(exports).flatMap(([path, target]) => {
    const built = /dist\/(?:esm\/)?(.+)\.js$/.exec(target.import ?? target)?.[1]
    return built ? [[name + path.slice(1), join(root, `${built}.ts`)]] : []
  })
}

function exportFacts(): Fact[] {
  const whole = entriesOf('package.json')
  const twinOf = (file: string) => whole.find(([, other]) => other === file)?.[0]
  const sdk = entriesOf('producer-sdk/package.json').map(([name, file]): Fact => [name, `is ${twinOf(file)}`])
  return [...typeFacts(Object.fromEntries(whole)), ...sdk]
}

function commandFacts(command, place = command.name()): Fact[] {
  const valueFacts = (place: string, given): Fact[] => [
    ...(given.variadic ? [[place, 'many']] : []),
    ...(given.argChoices ?? ['any']).map((choice) => [place, `takes ${choice}`]),
  ]
  return [
    [place, 'a command'],
    ...command.aliases().map((alias) => [place, `also ${alias}`]),
    ...command.registeredArguments.flatMap((argument, at) => [
      ...(argument.required ? [[place, `requires argument ${at}`]] : []),
      ...valueFacts(`${place} (${at})`, argument),
    ]),
    ...command.options.flatMap((option) =>
      [option.long, option.short]
        .filter(Boolean)
        .flatMap((flag) => [
          ...(option.mandatory ? [[place, `requires ${flag}`]] : []),
          ...(option.required ? valueFacts(`${place} ${flag}`, option) : [[`${place} ${flag}`, 'a switch']]),
          ...(option.defaultValue === undefined
            ? []
            : [[`${place} ${flag}`, `default ${JSON.stringify(option.defaultValue)}`]]),
        ]),
    ),
    ...command.commands.flatMap((inner) => commandFacts(inner, `${place} ${inner.name()}`)),
  ]
}

/** The variables that `use` asks for, when it is given `values`. */
function variableFacts(reader: string, values: object, use: (env: NodeJS.ProcessEnv) => unknown): Fact[] {
  const names = new Set<string>()
  use(new Proxy({}, { get: (_, name: string) => names.add(name) && values[name] }))
  return [...names].filter((name) => name.startsWith('AUDITLINE_')).map((name) => [name, reader])
}

function settingFacts(): Fact[] {
  const kafka = { AUDITLINE_BROKERS: 'localhost:9092', AUDITLINE_REGISTRY_URL: 'http://localhost' }
  const http = { AUDITLINE_URL: 'http://localhost', AUDITLINE_API_KEY: 'key' }
  return [
    ...schemaFacts('settings', settingsJsonSchema(), true),
    ...variableFacts('commands', {}, (env) => loadOwnSettings({}, env)),
    ...[kafka, http].flatMap((values) => variableFacts('SDK', values, (env) => resolveOptions({}, env))),
  ]
}

async function routeFacts(): Promise<Fact[]> {
  const { call } = await apiInProcess()
  return openApiFacts((await call('/docs/openapi.json')).json())
}

export const surface = {
  exports: exportFacts,
  commands: () => commandFacts(createProgram()),
  settings: settingFacts,
  routes: routeFacts,
}
