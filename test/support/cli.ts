// Runs the built command line, as a user would.
import { type ChildProcess, spawn } from 'node:child_process'
import { existsSync, mkdtempSync, readFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import type { Connection } from '../../infra/local/data-folder.ts'
import { freePort } from '../../infra/local/ports.ts'

export const root = fileURLToPath(new URL('../..', import.meta.url))

export interface RunOptions {
  env?: Record<string, string | undefined>
  cwd?: string
  input?: string | Buffer
}

export interface Finished {
  code: number | null
  stdout: string
  stderr: string
}

export interface Running {
  child: ChildProcess
  output: { stdout: string; stderr: string }
  finished: Promise<Finished>
  stop(signal?: NodeJS.Signals): Promise<Finished>
}

export function scratchFolder(): string {
  return mkdtempSync(join(process.env.TEST_SCRATCH ?? tmpdir(), 'auditline-'))
}

export function start(command: string, args: string[], { env, cwd = root, input }: RunOptions = {}): Running {
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('AUDITLINE_'))
  const child = spawn(command, args, { cwd, env: { ...Object.fromEntries(inherited), ...env } })
  const output = { stdout: '', stderr: '' }
  for (const stream of ['stdout', 'stderr'] as const) {
    child[stream].setEncoding('utf8').on('data', (text) => {
      output[stream] += text
    })
  }
  child.stdin.on('error', () => {}).end(input)
  const finished = new Promise<Finished>((resolve) =>
    child.on('close', (code) => resolve({ code, ...output })),
  )
  return {
    child,
    output,
    finished,
    stop(signal = 'SIGINT') {
      child.kill(signal)
      return finished
    },
  }
}

export function startCli(args: string[], options?: RunOptions): Running {
  return start(process.execPath, [join(root, 'dist/cli/main.js'), ...args], options)
}

export function runCli(args: string[], options?: RunOptions): Promise<Finished> {
  return startCli(args, options).finished
}

export interface Dev extends Running {
  folder: string
  connection: Connection
}

/** Waits until a started `dev` has shown its screen, and reads its connection.json. */
export async function whenUp(running: Running, folder: string): Promise<Dev> {
  const file = join(folder, 'connection.json')
  while (!running.output.stdout.includes('is running') || !existsSync(file)) {
    const { exitCode, signalCode } = running.child
    if (exitCode !== null || signalCode !== null)
      throw new Error(`dev ended: ${(await running.finished).stderr}`)
    await sleep(50)
  }
  return { ...running, folder, connection: JSON.parse(readFileSync(file, 'utf8')) }
}

export async function startDev(folder: string, args: string[] = [], options?: RunOptions): Promise<Dev> {
  const port = args.includes('--port') ? [] : ['--port', String(await freePort())]
  return whenUp(startCli(['dev', '--data', folder, ...port, ...args], options), folder)
}
