import { type Command, InvalidArgumentError } from 'commander'
import { limits } from '../schemas/limits.ts'

/** Adds a command that takes its servers from a running stack or from the settings. */
export function stackCommand(parent: Command, usage: string, description: string, example: string): Command {
  return parent
    .command(usage)
    .description(description)
    .option('--data <dir>', 'use the stack that "auditline dev" runs in this folder')
    .option('--config <file>', 'the config file (default: auditline.yaml, if there is one)')
    .addHelpText('after', `\nExample:\n  auditline ${example}`)
}

export function parsePort(text: string): number {
  const port = Number(text)
  if (/^\d+$/.test(text) && port >= 1 && port <= 65_535) return port
  throw new InvalidArgumentError('Use a number from 1 to 65535.')
}

export function parseSeconds(text: string): number {
  if (/^\d{1,6}$/.test(text)) return Number(text)
  throw new InvalidArgumentError('Use a whole number of seconds.')
}

/** For a flag that can be given several times. */
export function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value]
}

export function parseName(text: string): string {
  if (text !== '' && text.length <= limits.nameLength) return text
  throw new InvalidArgumentError(`Use 1 to ${limits.nameLength} characters.`)
}
