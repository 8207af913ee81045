import type { Bus } from './bus.ts'

export interface PartitionSpan {
  partition: number
  /** The first offset that Kafka still has. */
  start: number
  /** The offset that the next record gets. */
  end: number
}

export async function partitionSpans({ admin }: Bus, topic: string): Promise<PartitionSpan[]> {
  const offsets = await admin.use((client) => client.fetchTopicOffsets(topic))
  return offsets.map(({ partition, low, high }) => ({ partition, start: Number(low), end: Number(high) }))
}

/** How many records of `topic` the group has yet to commit. */
export async function lagOf(bus: Bus, group: string, topic: string): Promise<number> {
  const spans = await partitionSpans(bus, topic)
  const [committed] = await bus.admin.use((client) =>
    client.fetchOffsets({ groupId: group, topics: [topic] }),
  )
  let lag = 0
  for (const { partition, start, end } of spans) {
    const offset = Number(committed?.partitions.find((entry) => entry.partition === partition)?.offset ?? 0)
    lag += Math.max(end - Math.max(offset, start), 0)
  }
  return lag
}
