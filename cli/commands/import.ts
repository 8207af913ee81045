import type { Command } from 'commander'
import type { AuditProducer } from '../../producer-sdk/index.ts'
import { AuditlineError, isRetriable, messageOf } from '../../schemas/errors.ts'
import {
  atPlace,
  counted,
  countItem,
  describeSummary,
  emptySummary,
  type ImportSummary,
  nameOfPlace,
} from '../../sources/import-summary.ts'
import { type PacedEmit, pacedEmit } from '../../sources/paced-emit.ts'
import type { ReadOptions } from '../../sources/read-events.ts'
import { stackCommand, withReadFlags } from '../flags.ts'
import { createProgress } from '../progress.ts'
import type { SettingsFlags } from '../settings/load.ts'
import { withProducer } from '../with-servers.ts'

interface ImportFlags extends SettingsFlags, ReadOptions {
  dryRun?: boolean
  json?: boolean
}

export function addCommands(program: Command): void {
  const description = 'import events, CloudTrail, Kubernetes audit, access logs or Debezium changes'
  withReadFlags(
    stackCommand(program, 'import', description, 'import --tenant acme cloudtrail/ access.log.gz'),
  )
    .argument('<file...>', 'files, folders, or - for standard input; gzipped or not')
    .option('--dry-run', 'print the events as NDJSON and send nothing; needs no servers')
    .option('--json', 'print the counts as JSON')
    .action(async (files: string[], flags: ImportFlags) => {
      const summary = await (flags.dryRun ? copy(files, flags, printer()) : send(files, flags))
      const text = flags.json
        ? JSON.stringify(summary)
        : describeSummary(summary, flags.dryRun ? 'Read' : 'Imported')
      if (flags.dryRun) console.error(text)
      else console.log(text)
      if (summary.bad > 0) process.exitCode = 1
    })
}

function printer(): PacedEmit {
  // A reader that has seen enough, such as `head`, ends the run.
  process.stdout.once('error', () => process.exit())
  return pacedEmit(
    (event) => new Promise((resolve) => process.stdout.write(`${JSON.stringify(event)}\n`, resolve)),
  )
}

/** Longer than other commands wait, since more work is lost. */
const patienceMs = 30_000

function send(files: string[], flags: ImportFlags): Promise<ImportSummary> {
  const sendWith = (producer: AuditProducer): PacedEmit =>
    pacedEmit((event) => producer.emit(event).catch(stopped))
  return withProducer(flags, (producer) => copy(files, flags, sendWith(producer)), patienceMs)
}

function stopped(cause: unknown): never {
  const remedy = 'Run it again: what is already stored is not stored twice.'
  throw new AuditlineError('import_stopped', `The import stopped. ${messageOf(cause)} ${remedy}`, {
    cause,
    retriable: isRetriable(cause),
  })
}

async function copy(files: string[], options: ReadOptions, output: PacedEmit): Promise<ImportSummary> {
  const { readEvents } = await import('../../sources/read-events.ts')
  const summary = emptySummary()
  const progress = createProgress()
  try {
    for await (const item of readEvents(files, options)) {
      countItem(summary, item)
      if (item.kind === 'bad') {
        progress.clear()
        console.error(atPlace(item, item.problem))
      } else if (item.kind === 'event') {
        await output.send(item.event)
        if (summary.events % 1000 === 0)
          progress.show(`Importing: ${counted(summary.events, 'event')}, at ${nameOfPlace(item)}`)
      }
    }
    await output.finish()
    return summary
  } finally {
    progress.clear()
  }
}
