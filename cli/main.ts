#!/usr/bin/env node
import { readdirSync } from 'node:fs'
import { Command, CommanderError } from 'commander'
import { codeOf, messageOf } from '../schemas/errors.ts'

const exitCodes = `
Exit codes:
  0  done
  1  failed, or done with findings
  2  the command or the settings are wrong`

const program = new Command('auditline')
  .description('An audit pipeline on Kafka and ClickHouse.')
  .addHelpText('after', exitCodes)
  .exitOverride()

// Each module in commands/ exports `addCommands`.
const commands = new URL('commands/', import.meta.url)
for (const file of readdirSync(commands).filter((name) => name.endsWith('.js'))) {
  const module: { addCommands(program: Command): void } = await import(new URL(file, commands).href)
  module.addCommands(program)
}

// A reader that has seen enough, such as `head`, is no reason to fail or to skip a clean stop.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {})

try {
  await program.parseAsync()
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : 2
  else {
    console.error(messageOf(error))
    process.exitCode = codeOf(error) === 'invalid_setting' ? 2 : 1
  }
}
