// An event as a row of the table, and back. Both directions follow from the event's definition.
import type { AuditEvent } from '../schemas/event.ts'
import { eventFields } from '../schemas/event-fields.ts'
import type { RecordShape, Shape } from '../schemas/fields.ts'
import { isObject } from '../schemas/json.ts'

export type Row = Record<string, unknown>

interface Mapping {
  columns: string[]
  write(value: unknown, row: Row): void
  /** Undefined where the columns hold nothing. */
  read(row: Row): unknown
}

export function columnName(prefix: string, field: string): string {
  const name = field.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`)
  return prefix ? `${prefix}_${name}` : name
}

function toCell(shape: Shape, value: unknown): unknown {
  return shape.kind === 'json' ? JSON.stringify(value) : value
}

function fromCell(shape: Shape, cell: unknown): unknown {
  if (cell === '' || cell === null || (Array.isArray(cell) && cell.length === 0)) return undefined
  return shape.kind === 'json' && typeof cell === 'string' ? JSON.parse(cell) : cell
}

function mappingOf(shape: Shape, column: string): Mapping {
  if (shape.kind === 'record') return recordMapping(shape, column)
  if (shape.kind === 'list' && shape.items.kind === 'record') return parallelArrays(shape.items, column)
  return {
    columns: [column],
    write: (value, row) => {
      row[column] = toCell(shape, value)
    },
    read: (row) => fromCell(shape, row[column]),
  }
}

function recordMapping(shape: RecordShape, prefix: string): Mapping {
  const members = shape.fields.map(({ name, shape }) => ({
    name,
    ...mappingOf(shape, columnName(prefix, name)),
  }))
  return {
    columns: members.flatMap((member) => member.columns),
    write(value, row) {
      if (!isObject(value)) return
      for (const { name, write } of members) if (value[name] !== undefined) write(value[name], row)
    },
    read(row) {
      let record: Row | undefined
      for (const { name, read } of members) {
        const value = read(row)
        if (value === undefined) continue
        record ??= {}
        record[name] = value
      }
      return record
    },
  }
}

/** A list of records whose fields are all text or JSON. */
function parallelArrays(item: RecordShape, prefix: string): Mapping {
  const members = item.fields.map((field) => ({ ...field, column: columnName(prefix, field.name) }))
  return {
    columns: members.map((member) => member.column),
    write(items, row) {
      if (!Array.isArray(items)) return
      for (const { name, shape, column } of members) {
        row[column] = items.map((entry) => (entry[name] === undefined ? '' : toCell(shape, entry[name])))
      }
    },
    read(row) {
      const items: Row[] = []
      for (const { name, shape, column } of members) {
        const cells = row[column]
        if (!Array.isArray(cells)) continue
        for (const [index, cell] of cells.entries()) {
          const value = fromCell(shape, cell)
          items[index] ??= {}
          if (value !== undefined) items[index][name] = value
        }
      }
      return items.length > 0 ? items : undefined
    },
  }
}

const eventMapping = recordMapping(eventFields, '')

/** The columns that `fromRow` needs. */
export const eventColumns: readonly string[] = eventMapping.columns

/** Columns for absent fields are left out, and take their defaults. */
export function toRow(event: AuditEvent): Row {
  const row: Row = {}
  eventMapping.write(event, row)
  return row
}

export function fromRow(row: Row): AuditEvent {
  // Only normalised events are stored, and the mapping is the inverse of the one that stored them.
  return eventMapping.read(row) as AuditEvent
}
