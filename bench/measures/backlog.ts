// A backlog in the raw topic, until all of it is queryable: ours, and the three peers.
import { fileURLToPath } from 'node:url'
import type { EventOptions } from '../events.ts'
import { check, median, perSecond, thrice } from '../figures.ts'
import { startKafkaEngine } from '../peers/kafka-engine.ts'
import { startKafkaStreams } from '../peers/kafka-streams.ts'
import { calm, createPipeline, type Pipeline, stored } from '../pipeline.ts'
import type { Run } from '../run.ts'
import { cpuMs } from '../usage.ts'

/** Events in a second. The records are made before the clock starts, and written to Kafka while it runs. */
export async function drainRate(
  pipeline: Pipeline,
  count: number,
  { sealed = true, options }: { sealed?: boolean; options?: (n: number) => EventOptions } = {},
): Promise<number> {
  const records = pipeline.records(count, options)
  await calm(pipeline)
  return perSecond(count, async () => {
    await pipeline.send(records)
    await stored(pipeline, pipeline.made.events, sealed)
  })
}

export async function checkStored({ number, made }: Pipeline, masks = true): Promise<void> {
  check('the number of rows', await number('SELECT count() FROM events'), made.events)
  check('the number of ids', await number('SELECT uniqExact(cityHash64(id)) FROM events'), made.events)
  check(
    'rows with three changes',
    await number('SELECT countIf(length(changes_new) = 3) FROM events'),
    made.events,
  )
  check(
    'masked values',
    await number("SELECT countIf(reason LIKE '%[REDACTED]') FROM events"),
    masks ? made.toMask : 0,
  )
}

interface Contestant {
  pipeline: Pipeline
  label: string
  count: number
  pids: Record<string, number | undefined>
  sealed?: boolean
  masks?: boolean
}

/** The median rate after a warm-up, with the CPU that each process spent. */
async function measure({ servers, report }: Run, contestant: Contestant): Promise<number> {
  const { pipeline, label, count, sealed = false, masks } = contestant
  const pids = Object.entries({ ...contestant.pids, ...servers.pids })
  await drainRate(pipeline, count / 2, { sealed })
  await calm(pipeline)
  const before = pids.map(([, pid]) => cpuMs(pid))
  const rate = median(await thrice(() => drainRate(pipeline, count, { sealed })))
  await calm(pipeline)
  report.note(`Backlog, ${label}: events/s`, rate)
  for (const [at, [name, pid]] of pids.entries()) {
    report.note(
      `Backlog, ${label}: µs of CPU an event in ${name}`,
      ((cpuMs(pid) - (before[at] ?? 0)) * 1000) / (3 * count),
    )
  }
  await checkStored(pipeline, masks)
  return rate
}

export async function ourBacklog(run: Run): Promise<number> {
  const pipeline = await createPipeline(run.servers, 'ours')
  const [processor, sink] = [pipeline.role('process'), pipeline.role('sink')]
  const pids = { process: processor.pid, sink: sink.pid }
  const rate = await measure(run, { pipeline, label: 'ours', count: run.backlog, pids, sealed: true })
  run.report.note('Avro bytes an event', pipeline.made.avroBytes / pipeline.made.events)
  await Promise.all([processor.stop(), sink.stop(), pipeline.close()])
  return rate
}

export async function peerBacklogs(run: Run): Promise<void> {
  const { servers, report, backlog: count } = run
  const ours = await run.topRate()

  const a = await createPipeline(servers, 'a')
  const streams = await startKafkaStreams(servers, a)
  const stopA = await startKafkaEngine(a, a.bus.topics.events)
  const rateA = await measure(run, { pipeline: a, label: 'A', count, pids: { 'Kafka Streams': streams.pid } })
  await Promise.all([streams.stop(), stopA().then(a.close)])

  const b = await createPipeline(servers, 'b')
  const stopB = await startKafkaEngine(b, b.bus.topics.raw)
  const rateB = await measure(run, { pipeline: b, label: 'B', count, pids: {}, masks: false })
  await stopB().then(b.close)

  const c = await createPipeline(servers, 'c')
  const script = fileURLToPath(new URL('../peers/one-at-a-time.js', import.meta.url))
  const node = servers.launch('one-at-a-time', [process.execPath, script, c.config])
  const rateC = await measure(run, { pipeline: c, label: 'C', count: count / 100, pids: { Node: node.pid } })
  await Promise.all([node.stop(), c.close()])

  report.atLeast('Backlog: ours / A', ours / rateA, 1)
  report.note('Backlog: ours / B', ours / rateB)
  report.atLeast('Backlog: ours / C', ours / rateC, 25)
}
