import type { Command } from 'commander'
import { loggerFor } from '../connections.ts'
import { stackCommand } from '../flags.ts'
import { provision } from '../provision.ts'
import { loadSettings, type SettingsFlags } from '../settings/load.ts'

export function addCommands(program: Command): void {
  const description = 'create the topics, register the schemas and bring the tables up to date'
  stackCommand(program, 'migrate', description, 'migrate --config production.yaml').action(
    async (flags: SettingsFlags) => {
      const settings = loadSettings(flags)
      const applied = await provision(settings, loggerFor(settings))
      console.log(`Topics, schemas and tables are up to date. Migrations applied: ${applied}.`)
    },
  )
}
