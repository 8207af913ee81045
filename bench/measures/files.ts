// import, export and verify against ingest, and each process's memory at one size and at ten times that.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { appendFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { isListening } from '../../infra/local/ports.ts'
import { eventNumber } from '../events.ts'
import { check, median, perSecond, thrice } from '../figures.ts'
import { apiKey, calm, createPipeline, type Pipeline, stored, until } from '../pipeline.ts'
import type { Run } from '../run.ts'
import { peakMegabytes, resetPeak } from '../usage.ts'
import { drainRate } from './backlog.ts'
import { rawRecords } from './emit.ts'

interface Pass {
  rate: number
  megabytes: number
}

async function runCommand({ command }: Pipeline, count: number, ...words: string[]): Promise<Pass> {
  const [program = '', ...args] = command(...words)
  let megabytes = 0
  const rate = await perSecond(count, async () => {
    const child = spawn(program, args, { stdio: 'ignore' })
    const timer = setInterval(() => {
      megabytes = Math.max(megabytes, peakMegabytes(child.pid))
    }, 100)
    const [code] = await once(child, 'exit').finally(() => clearInterval(timer))
    check(`the exit code of ${words[0]}`, code, 0)
  })
  return { rate, megabytes }
}

async function importFile({ servers }: Run, pipeline: Pipeline, count: number): Promise<Pass> {
  const file = join(servers.folder, 'events.ndjson')
  for (let at = 0; at < count; at += 1000) {
    appendFileSync(
      file,
      Array.from({ length: 1000 }, (_, n) => `${JSON.stringify(eventNumber(at + n))}\n`).join(''),
    )
  }
  const before = await rawRecords(pipeline)
  const pass = await runCommand(pipeline, count, 'import', file).finally(() => rmSync(file))
  check('the number of imported records', (await rawRecords(pipeline)) - before, count)
  return pass
}

async function exportAll({ settings, made }: Pipeline, pid: number | undefined): Promise<Pass> {
  resetPeak(pid)
  let end = Buffer.alloc(0)
  const rate = await perSecond(made.events, async () => {
    const headers = { authorization: `Bearer ${apiKey}` }
    const { body } = await fetch(`http://127.0.0.1:${settings.api.port}/v1/export?q=-tenant:auditline`, {
      headers,
    })
    for await (const chunk of body ?? []) end = Buffer.concat([end.subarray(-100), chunk.subarray(-100)])
  })
  check('the count in the trailer', Number(/"count":(\d+)/.exec(String(end))?.[1]), made.events)
  return { rate, megabytes: peakMegabytes(pid) }
}

export async function files(run: Run): Promise<void> {
  const { servers, report } = run
  const size = run.backlog / 2
  const ingest = await run.topRate()
  const pipeline = await createPipeline(servers, 'files')
  const imports = await createPipeline(servers, 'imports')
  const [processor, sink, serve] = [pipeline.role('process'), pipeline.role('sink'), pipeline.role('serve')]

  function reportMemory(name: string, small: number, large: number | undefined): void {
    report.atMost(`Memory of ${name}: MB`, Math.max(small, large ?? 0), 400)
    if (large) report.atMost(`Memory of ${name}: at ten times the size / at one`, large / small, 1.25)
  }

  await drainRate(pipeline, size)
  await until(() => isListening(pipeline.settings.api.port))
  const peaks = [processor, sink].map(({ pid }) => peakMegabytes(pid))
  const jobs = {
    verify: () => runCommand(pipeline, pipeline.made.events, 'verify'),
    export: () => exportAll(pipeline, serve.pid),
    import: () => importFile(run, imports, pipeline.made.events),
  }
  const small = new Map<string, Pass[]>()
  await calm(pipeline)
  for (const [name, job] of Object.entries(jobs)) {
    const passes = await thrice(job)
    small.set(name, passes)
    report.atLeast(`${name} / ingest`, median(passes.map(({ rate }) => rate)) / ingest, 1)
  }

  if (!run.isQuick) {
    // Nine more times the size, all waiting in the topic before a role reads any.
    await Promise.all([processor.stop(), sink.stop()])
    for (let part = 1; part < 10; part++) await pipeline.send(pipeline.records(size))
  }
  const [laterProcessor, laterSink] = run.isQuick ? [] : [pipeline.role('process'), pipeline.role('sink')]
  await stored(pipeline, pipeline.made.events, true)
  reportMemory('process', peaks[0] ?? 0, peakMegabytes(laterProcessor?.pid))
  reportMemory('sink', peaks[1] ?? 0, peakMegabytes(laterSink?.pid))
  await calm(pipeline)
  for (const [name, job] of Object.entries(jobs)) {
    const large = run.isQuick ? undefined : await job()
    if (large) report.note(`${name} / ingest, at ten times the size`, large.rate / ingest)
    reportMemory(name, median(small.get(name)?.map(({ megabytes }) => megabytes) ?? []), large?.megabytes)
  }
  const roles = [processor, sink, serve, laterProcessor, laterSink]
  await Promise.all([...roles.map((role) => role?.stop()), pipeline.close(), imports.close()])
}
