import { pipeline } from 'node:stream/promises'
import type { Command } from 'commander'
import type { Custody } from '../../custody/custody.ts'
import { carryOutErasure } from '../../custody/erasure/carry-out.ts'
import { personOf } from '../../custody/erasure/person.ts'
import { exportPerson } from '../../custody/erasure/person-export.ts'
import { requestErasure } from '../../custody/erasure/request.ts'
import { refuseIfHeld } from '../../custody/legal-holds.ts'
import { personExported, recordOwnEvent } from '../../query-api/access/own-events.ts'
import { defaultTenant } from '../../schemas/normalize.ts'
import { type Erasure, readErasures } from '../../store/erasures.ts'
import { countInvolvement, type Involvement, type Person } from '../../store/person-rows.ts'
import { withCustody } from '../custody.ts'
import { collect, parseName, stackCommand } from '../flags.ts'
import { operator } from '../operator.ts'
import { loadSettings, type SettingsFlags } from '../settings/load.ts'
import { withProducer } from '../with-servers.ts'

interface PersonFlags extends SettingsFlags {
  tenant: string
  actor: string
  targetType?: string[]
  yes?: boolean
  json?: boolean
}

function personCommand(program: Command, name: string, description: string, rest: string): Command {
  return stackCommand(program, name, description, `${name} --tenant acme --actor u_42 ${rest}`)
    .option('--tenant <tenant>', "the person's tenant", parseName, defaultTenant)
    .requiredOption('--actor <id>', "the person's id", parseName)
    .option(
      '--target-type <type>',
      'a type of target that, with this id, is the person (default: user and the like)',
      collect,
    )
}

export function addCommands(program: Command): void {
  personCommand(program, 'erase', 'forget a person; without --yes, only count what would go', '--yes')
    .option('--yes', 'erase, which cannot be undone')
    .option('--json', 'print the result as JSON')
    .action(async (flags: PersonFlags) =>
      console.log(await withCustody(loadSettings(flags), (custody) => erase(custody, flags))),
    )

  stackCommand(program, 'erasures', 'list the erasures and their status', 'erasures --json')
    .option('--json', 'print them as JSON')
    .action(async (flags: SettingsFlags & { json?: boolean }) => {
      const { erasures } = await withCustody(loadSettings(flags), ({ store, secrets }) =>
        readErasures(store, secrets.erasure),
      )
      const lines = erasures.map(({ id, status, requestedAt, pseudonym, tenant }) =>
        [id, status.padEnd(7), requestedAt, pseudonym, JSON.stringify(tenant)].join('  '),
      )
      console.log(flags.json ? JSON.stringify({ erasures }) : lines.join('\n') || 'Nobody has been erased.')
    })

  personCommand(
    program,
    'export-person',
    'print all that is held about a person, as NDJSON',
    '> u_42.ndjson',
  ).action((flags: PersonFlags) => withCustody(loadSettings(flags), (custody) => printPerson(custody, flags)))
}

async function printPerson(custody: Custody, flags: PersonFlags): Promise<void> {
  const person = personIn(flags)
  const lines = await exportPerson(custody, person)
  const record = { ...personExported(person), actor: { id: operator() } }
  await withProducer(flags, (producer) => recordOwnEvent(producer, record))
  await pipeline(lines, process.stdout)
}

function personIn({ tenant, actor, targetType }: PersonFlags): Person {
  return personOf({ tenant, id: actor, targetTypes: targetType })
}

async function erase(custody: Custody, flags: PersonFlags): Promise<string> {
  const person = personIn(flags)
  await refuseIfHeld(custody.store, (held) => held === person.tenant)
  const counts = await countInvolvement(custody.store, person)
  if (!flags.yes) {
    return flags.json
      ? JSON.stringify({ dryRun: true, counts })
      : `${describeCounts(counts)}\nNothing was changed. Add --yes to erase.`
  }
  const erasure = await carryOutErasure(custody, await requestErasure(custody, person, operator()), person.id)
  return flags.json
    ? JSON.stringify({ ...erasure, counts })
    : `${describeCounts(counts)}\n${describeResult(erasure)}`
}

function describeCounts({ events, acted, actedFor, about, otherTargetTypes }: Involvement): string {
  const found = `${events} events involve this person: they acted in ${acted}, were acted for in ${actedFor}, and ${about} are about them.`
  if (otherTargetTypes.length === 0) return found
  const others = `Targets of the types ${JSON.stringify(otherTargetTypes)} have the same id, and are left alone.`
  return `${found}\n${others} If one is this person, name it with --target-type.`
}

function describeResult({ pseudonym, warnings = [] }: Erasure): string {
  return [`Erased. What happened remains under the pseudonym ${pseudonym}.`, ...warnings].join('\n')
}
