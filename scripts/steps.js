// The two steps of setting up a checkout. They run before anything is installed, so this is
// plain JavaScript that imports nothing but Node.
import { spawnSync } from 'node:child_process'
import { createHash } from 'node:crypto'
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

const root = fileURLToPath(new URL('..', import.meta.url))
const notSource = /^(\.|node_modules$|dist$|docs$|test$)|\.test\.ts$/

function sourceFiles(folder) {
  return readdirSync(folder, { withFileTypes: true })
    .filter((entry) => !notSource.test(entry.name) && !existsSync(join(folder, entry.name, 'stack.json')))
    .flatMap((entry) => {
      const path = join(folder, entry.name)
      if (entry.isDirectory()) return sourceFiles(path)
      return /\.(tsx?|css|html|xml)$|^(tsconfig|package-lock)\.json$/.test(entry.name) ? [path] : []
    })
}

/** Runs `npm ARGS` unless `stampFile` shows that it has succeeded on the same `inputs`. */
function runIfStale({ stampFile, inputs, title, args }) {
  const stampPath = join(root, stampFile)
  const stamp = createHash('sha256').update(inputs).digest('hex')
  if (existsSync(stampPath) && readFileSync(stampPath, 'utf8') === stamp) return

  console.error(title)
  const { status } = spawnSync('npm', args, {
    cwd: root,
    stdio: ['ignore', 2, 2],
    shell: process.platform === 'win32',
  })
  if (status !== 0) {
    console.error(`"npm ${args.join(' ')}" failed; the cause is above.`)
    process.exit(1)
  }
  writeFileSync(stampPath, stamp)
}

export function installIfStale() {
  runIfStale({
    stampFile: 'node_modules/.installed-from',
    inputs: readFileSync(join(root, 'package-lock.json')),
    title: 'Installing packages (once; they include ClickHouse, about 550 MB on disk)…',
    args: [
      'ci',
      '--include=dev',
      '--include=optional',
      '--ignore-scripts',
      '--no-audit',
      '--no-fund',
      '--loglevel=error',
    ],
  })
}

export function buildIfStale() {
  runIfStale({
    stampFile: 'dist/.built-from',
    inputs: sourceFiles(root)
      .map((path) => `${path} ${statSync(path).mtimeMs}`)
      .join('\n'),
    title: 'Building…',
    args: ['run', '--silent', 'build'],
  })
}
