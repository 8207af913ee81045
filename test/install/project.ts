// A stranger's project: an empty folder outside the checkout, with only what npm puts there.
import { cpSync, mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from 'vitest'
import { freePort } from '../../infra/local/ports.ts'
import { root, start, whenUp } from '../support/cli.ts'

export type Tarball = Awaited<ReturnType<typeof pack>>
export type Project = Awaited<ReturnType<typeof install>>

/** Under `npm run`, npm's variables would tell a nested npm that it is in the checkout. */
const outsideNpm = { npm_config_local_prefix: undefined, npm_config_loglevel: undefined, NODE_ENV: undefined }

export async function succeed(cwd: string, command: string, args: string[], env = {}) {
  const result = await start(command, args, { cwd, env: { ...outsideNpm, ...env } }).finished
  expect(result.code, `${command} ${args.join(' ')}\n${result.stdout}${result.stderr}`).toBe(0)
  return result
}

export async function pack(from: string, to: string) {
  const { stdout } = await succeed(from, 'npm', ['pack', '--json', '--pack-destination', to])
  const [{ filename, files }] = Object.values(JSON.parse(stdout))
  return { path: join(to, filename), files: files.map(({ path }) => path) }
}

export async function install(folder: string, ...args: string[]) {
  mkdirSync(folder)
  writeFileSync(join(folder, 'package.json'), '{ "private": true }')
  await succeed(folder, 'npm', ['install', '--no-audit', '--no-fund', '--prefer-offline', ...args])
  const bin = join(folder, 'node_modules/.bin/auditline')

  return {
    folder,
    auditline: (words: string[], env?: object) => succeed(folder, bin, words, env),
    node: (words: string[], env?: object) => succeed(folder, process.execPath, words, env),

    async dev(env = {}) {
      const running = start(bin, ['dev', '--port', String(await freePort())], { cwd: folder, env })
      return whenUp(running, join(folder, '.auditline'))
    },

    /** Compiles files of programs/, and checks the declarations that they reach too. */
    async compile(...files: string[]) {
      for (const file of files) cpSync(join(root, 'test/install/programs', file), join(folder, file))
      const compilerOptions = { strict: true, module: 'nodenext', types: ['node'], skipLibCheck: false }
      writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions, files }))
      await succeed(folder, join(root, 'node_modules/.bin/tsc'), [])
    },
  }
}
