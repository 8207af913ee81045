import type { ActorEntry } from '../../schemas/actor-entry.ts'

export const megabyte = 1024 * 1024

/** Roughly the memory that an entry takes in a cache, on the high side. */
export function entryBytes(entry: ActorEntry | false, key: string): number {
  const texts = entry ? [key, key, entry.type, entry.name, entry.email, ...(entry.roles ?? [])] : [key]
  return texts.reduce((bytes: number, text) => bytes + (text ? 24 + 2 * text.length : 0), 160)
}
