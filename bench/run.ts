import { median, type Report, thrice } from './figures.ts'
import type { Servers } from './servers.ts'

/** What the measures of one run share. */
export interface Run {
  servers: Servers
  report: Report
  isQuick: boolean
  /** Events in a backlog. */
  backlog: number
  largeTable: number
  /** Queries of one kind in each of the three rounds. */
  samples: number
  /** How long one sample of a rate takes. */
  spellMs: number
  /** Our events a second through the whole pipeline, measured once. */
  topRate(): Promise<number>
}

/** Takes turns between two rates after a warm-up, so that a change in the machine's mood hits both. */
export async function compare(
  { report }: Run,
  name: string,
  target: number,
  { ours, peer }: Record<'ours' | 'peer', () => Promise<number>>,
): Promise<void> {
  const round = async (): Promise<{ our: number; their: number }> => ({
    our: await ours(),
    their: await peer(),
  })
  await round()
  const rounds = await thrice(round)
  report.note(`${name}: ours a second`, median(rounds.map(({ our }) => our)))
  report.note(`${name}: the peer's a second`, median(rounds.map(({ their }) => their)))
  report.atLeast(`${name}: ours / the peer's`, median(rounds.map(({ our, their }) => our / their)), target)
}
