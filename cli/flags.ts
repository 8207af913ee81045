import { type Command, InvalidArgumentError } from 'commander'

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
