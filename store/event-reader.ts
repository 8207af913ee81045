// The only way in which the API reads events, and so the one place where a reader's bound is applied.
import { AuditlineError } from '../schemas/errors.ts'
import { faultOf, type Statement, type Store } from './clickhouse.ts'
import { allOf, conditionOf, type EventFilter, isOfOneTenant } from './event-filter.ts'
import { type SealedEvent, sealedColumns, toSealedEvent } from './ledger/sealed-rows.ts'
import { newParameters, type Parameters } from './parameters.ts'

export interface StoredEvent extends SealedEvent {
  /** About how much memory it takes. */
  bytes: number
}

export interface EventReader {
  /** `events` stands for the table and a WHERE clause, which the SQL may go on with `AND`. */
  select<Row>(filter: EventFilter, sql: (events: string, parameters: Parameters) => string): Promise<Row[]>
  /** Whole events, one at a time. `rest` follows the WHERE clause. */
  events(
    filter: EventFilter,
    rest: (parameters: Parameters, isOneTenant: boolean) => string,
  ): AsyncGenerator<StoredEvent>
}

export interface ReaderOptions {
  timeoutSeconds: number
  memoryBytes: number
  onQuery?(seconds: number): void
}

/** A reader to which only the events that match `bound` exist. */
export function createReader(store: Store, bound: EventFilter, options: ReaderOptions): EventReader {
  function statementOf(filter: EventFilter, sql: (events: string, values: Parameters) => string): Statement {
    const parameters = newParameters()
    return {
      sql: sql(`events WHERE ${conditionOf(allOf(bound, filter), parameters)}`, parameters),
      params: parameters.values,
      settings: {
        max_execution_time: options.timeoutSeconds,
        max_memory_usage: String(options.memoryBytes),
        enable_extended_results_for_datetime_functions: 1,
        // With this on, a page that is filtered by a word rebuilds each row's text instead of using the index.
        use_top_k_dynamic_filtering: 0,
      },
    }
  }

  async function* lines(statement: Statement): AsyncGenerator<string> {
    const started = performance.now()
    try {
      yield* store.lines(statement)
    } catch (error) {
      throw costError(error, options) ?? error
    } finally {
      options.onQuery?.((performance.now() - started) / 1000)
    }
  }

  return {
    async select(filter, sql) {
      const rows = []
      for await (const line of lines(statementOf(filter, sql))) rows.push(JSON.parse(line))
      return rows
    },

    async *events(filter, rest) {
      const statement = statementOf(
        filter,
        (events, values) =>
          `SELECT ${sealedColumns} FROM ${events} ${rest(values, isOfOneTenant(allOf(bound, filter)))}`,
      )
      for await (const line of lines(statement)) {
        yield { ...toSealedEvent(JSON.parse(line)), bytes: line.length }
      }
    },
  }
}

function costError(error: unknown, { timeoutSeconds }: ReaderOptions): AuditlineError | undefined {
  const remedy = 'Narrow it by tenant or by time.'
  const fault = faultOf(error)
  if (fault === 'TIMEOUT_EXCEEDED' || fault === 'TOO_SLOW') {
    return new AuditlineError('query_timeout', `The query needs over ${timeoutSeconds} s. ${remedy}`)
  }
  if (fault !== 'MEMORY_LIMIT_EXCEEDED') return undefined
  return new AuditlineError('query_too_costly', `The query needs too much memory. ${remedy}`)
}
