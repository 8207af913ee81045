// Stores each event of one partition exactly once, however often it is offered and by however many sinks.
import type { Store } from '../../store/clickhouse.ts'
import {
  append,
  findByIds,
  headLifetimeSeconds,
  type LogEntry,
  type LogHead,
  readHead,
} from '../../store/event-log.ts'
import { sift } from './repeats.ts'

export interface LogWriter {
  /** Resolves once each entry is stored or is a repeat. Returns the others: their ids are taken. */
  write<T extends LogEntry>(entries: readonly T[]): Promise<T[]>
}

export function createLogWriter(store: Store, log: number): LogWriter {
  let known: { head: LogHead; usableUntil: number } | undefined

  async function rereadHead(): Promise<LogHead> {
    const usableUntil = Date.now() + (headLifetimeSeconds * 1000) / 2
    const head = await readHead(store, log, known?.head.size ?? 0)
    known = { head, usableUntil }
    return head
  }

  return {
    async write(entries) {
      // The head comes before the look-up. So a row that the look-up missed has claimed this head.
      let head = known && Date.now() < known.usableUntil ? known.head : await rereadHead()
      for (let attempt = 0; ; ) {
        const ids = entries.map(({ event }) => event.id)
        const { fresh, conflicts } = sift(entries, await findByIds(store, ids))
        if (fresh.length === 0) return conflicts

        await append(store, { log, head, attempt, entries: ofFirstMonth(fresh) })
        const before = head
        head = await rereadHead()
        if (head.size === before.size + fresh.length && head.lastOffset === fresh.at(-1)?.offset)
          return conflicts
        // Another sink won, or another month remains, or a crash of ClickHouse kept the token but not the rows.
        attempt = head.size === before.size ? attempt + 1 : 0
      }
    },
  }
}

function ofFirstMonth(entries: readonly LogEntry[]): readonly LogEntry[] {
  const month = (entry?: LogEntry): string | undefined => entry?.event.receivedAt?.slice(0, 7)
  const end = entries.findIndex((entry) => month(entry) !== month(entries[0]))
  return end === -1 ? entries : entries.slice(0, end)
}
