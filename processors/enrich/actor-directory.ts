// The directory of actors: a compacted topic, which each `process` role mirrors in memory.
import { type ActorEntry, actorEntryFormat, actorKey } from '../../schemas/actor-entry.ts'
import type { Bus } from '../runtime/bus.ts'
import { sendDeadLetters } from '../runtime/dead-letters.ts'
import { decodeBatch } from '../runtime/decode.ts'
import { followTopic, type TopicFollower } from '../runtime/follow-topic.ts'
import { publish } from '../runtime/publish.ts'

export interface ActorDirectory extends TopicFollower {
  get(tenant: string, id: string): ActorEntry | undefined
}

export function followActorDirectory(bus: Bus): ActorDirectory {
  const entries = new Map<string, ActorEntry>()
  const follower = followTopic(bus, bus.topics.actors, async (batch) => {
    const records = batch.records.filter((record) => record.value !== null)
    const { decoded, failures } = await decodeBatch(bus, { ...batch, records }, actorEntryFormat)
    const byOffset = new Map(decoded.map(({ record, value }) => [record.offset, value]))
    for (const { offset, key, value } of batch.records) {
      const entry = byOffset.get(offset)
      if (entry) entries.set(actorKey(entry.tenant, entry.id), entry)
      else if (value === null) entries.delete(String(key))
    }
    await sendDeadLetters(bus, { ...batch, group: `${bus.topicPrefix}.directory` }, failures)
  })
  return { ...follower, get: (tenant, id) => entries.get(actorKey(tenant, id)) }
}

/** Sets entries. Events that are processed after this resolves see them. */
export function putActors(bus: Bus, entries: readonly ActorEntry[], signal: AbortSignal): Promise<void> {
  const records = entries.map((entry) => ({
    key: actorKey(entry.tenant, entry.id),
    value: actorEntryFormat.encode(entry),
  }))
  return publish(bus, { topic: bus.topics.actors, schema: actorEntryFormat.schema, records, signal })
}
