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

export interface Position extends PartitionSpan {
  /** The next offset that the group reads, if it has committed any. */
  committed?: number
}

export async function positionsOf(bus: Bus, group: string, topic: string): Promise<Position[]> {
  const spans = await partitionSpans(bus, topic)
  const [offsets] = await bus.admin.use((client) => client.fetchOffsets({ groupId: group, topics: [topic] }))
  return spans.map((span) => {
    const offset = Number(offsets?.partitions.find(({ partition }) => partition === span.partition)?.offset)
    return offset >= 0 ? { ...span, committed: offset } : span
  })
}

export function totalLag(positions: readonly Position[]): number {
  const lags = positions.map(({ start, end, committed = 0 }) => Math.max(end - Math.max(committed, start), 0))
  return lags.reduce((sum, lag) => sum + lag, 0)
}

/** How many records of `topic` the group has yet to commit. */
export async function lagOf(bus: Bus, group: string, topic: string): Promise<number> {
  return totalLag(await positionsOf(bus, group, topic))
}
