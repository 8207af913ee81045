// `auditline dev` with servers of its own, beside the stack that the other tests share.
import { execFileSync } from 'node:child_process'
import { existsSync, readFileSync, statSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, describe, expect, test } from 'vitest'
import { freePort } from '../infra/local/ports.ts'
import { checkPlatform, findJava } from '../infra/local/prerequisites.ts'
import { apiClient } from './support/api-client.ts'
import { type Dev, runCli, scratchFolder, start, startDev, whenUp } from './support/cli.ts'

function descendantsOf(pid: number): number[] {
  const rows = execFileSync('ps', ['-A', '-o', 'pid=,ppid='], { encoding: 'utf8' }).trim().split('\n')
  const pairs = rows.map((row) => row.trim().split(/\s+/).map(Number))
  const below = (parent) =>
    pairs.filter(([, ppid]) => ppid === parent).flatMap(([child]) => [child, ...below(child)])
  return below(pid)
}

function stillRunning(pids: number[]): string[] {
  const rows = execFileSync('ps', ['-A', '-o', 'pid=,stat=,comm='], { encoding: 'utf8' }).trim().split('\n')
  return rows.filter((row) => pids.includes(Number.parseInt(row, 10)) && !/\d Z/.test(row))
}

/** The local addresses, in the kernel's hex, on which these processes listen. Linux only. */
function listeningAddresses(pids: number[]): string[] {
  const sockets = execFileSync('ls', ['-l', ...pids.map((pid) => `/proc/${pid}/fd`)], { encoding: 'utf8' })
  return ['tcp', 'tcp6']
    .filter((table) => existsSync(`/proc/net/${table}`))
    .flatMap((table) => readFileSync(`/proc/net/${table}`, 'utf8').trim().split('\n'))
    .map((line) => line.trim().split(/\s+/))
    .filter((row) => row[3] === '0A' && sockets.includes(`socket:[${row[9]}]`))
    .map((row) => row[1].split(':')[0])
}

describe('a stack, through its life', () => {
  const folder = join(scratchFolder(), "a stack's data")
  const connectionFile = join(folder, 'connection.json')
  const events = (tenant: string) => Array.from({ length: 2000 }, () => ({ tenant, action: 'x' }))
  let dev: Dev
  afterAll(() => dev?.stop())

  test('npm start shows where it is, and the demo has something to see', async () => {
    const args = ['start', '--', '--data', folder, '--port', String(await freePort()), '--demo']
    dev = await whenUp(start('npm', args), folder)
    const { url, apiKey } = dev.connection

    expect(dev.output.stdout).toContain(url)
    expect(dev.output.stdout).toContain(apiKey)
    expect(dev.output.stderr).not.toMatch(/warn|error/i)
    expect(statSync(connectionFile).mode & 0o777).toBe(0o600)
    await expect.poll(() => apiClient(dev.connection).count('tenant=acme&actor=u_1')).toBeGreaterThan(0)
  })

  test.runIf(process.platform === 'linux')('everything listens on loopback', () => {
    const addresses = listeningAddresses(descendantsOf(dev.child.pid))
    // The API, the broker, the controller, the registry and ClickHouse, at the least.
    expect(addresses.length).toBeGreaterThanOrEqual(5)
    expect(new Set(addresses)).toEqual(new Set(['0100007F']))
  })

  test('ClickHouse serves nobody without the password', async () => {
    const response = await fetch(`${dev.connection.clickhouse.url}/?query=SELECT+1`)
    expect(response.ok).toBe(false)
  })

  test('a second start on its folder or its port gets one message, and harms nothing', async () => {
    const { port } = new URL(dev.connection.url)
    const [sameFolder, samePort] = await Promise.all([
      runCli(['dev', '--data', folder, '--port', String(await freePort())]),
      runCli(['dev', '--data', scratchFolder(), '--port', port]),
    ])
    expect(sameFolder).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/^The data folder .* --data DIR\.\n$/),
    })
    expect(samePort).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/^Port \d+ is in use.* --port \d+\.\n$/),
    })
    expect(existsSync(connectionFile)).toBe(true)
  })

  test('Ctrl-C stops everything', async () => {
    const processes = descendantsOf(dev.child.pid)
    await apiClient(dev.connection).post('/v1/events', events('before-stop'))
    expect(await dev.stop('SIGINT')).toMatchObject({ code: 0 })
    expect(existsSync(connectionFile)).toBe(false)
    await expect.poll(() => stillRunning(processes)).toEqual([])
  })

  test('the data and the key survive a restart', async () => {
    const { apiKey } = dev.connection
    dev = await startDev(folder)
    await expect.poll(() => apiClient({ ...dev.connection, apiKey }).count('tenant=before-stop')).toBe(2000)
  })

  test('kill -9 leaves no server over, and the next start stores what was accepted', async () => {
    const processes = descendantsOf(dev.child.pid)
    await apiClient(dev.connection).post('/v1/events', events('before-kill'))
    await dev.stop('SIGKILL')
    await expect.poll(() => stillRunning(processes)).toEqual([])

    dev = await startDev(folder)
    await expect.poll(() => apiClient(dev.connection).count('tenant=before-kill')).toBe(2000)
  })
})

describe('what the machine lacks gets one message with the remedy', () => {
  async function startWith(env) {
    const flags = ['--data', scratchFolder(), '--port', String(await freePort())]
    return runCli(['dev', ...flags], { env: { JAVA_HOME: '', XDG_CACHE_HOME: scratchFolder(), ...env } })
  }

  test('Java', async () => {
    const stderr = expect.stringMatching(/^[^\n]*need Java 17.*install.*docker compose up[^\n]*\n$/)
    expect(await startWith({ PATH: scratchFolder() })).toMatchObject({ code: 1, stderr })
  })

  test('Maven', async () => {
    const PATH = scratchFolder()
    const java = execFileSync('sh', ['-c', 'command -v "$0"', findJava(process)], { encoding: 'utf8' })
    symlinkSync(java.trim(), join(PATH, 'java'))
    const stderr = expect.stringMatching(/^Maven[^\n]*install maven.*docker compose up[^\n]*\n$/)
    expect(await startWith({ PATH })).toMatchObject({ code: 1, stderr })
  })

  test('a supported platform', () => {
    expect(() => checkPlatform({ platform: 'win32', arch: 'x64', env: {} })).toThrow(
      /win32.*docker compose up/,
    )
  })
})
