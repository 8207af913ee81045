// Lays out the SDK's own package for `npm pack`: the built files that its entry points reach, and no others.
// Node loads the ES modules for `import` and `require` alike, so a process has one request context. The
// CommonJS copy is for loaders that cannot, such as Jest's.
import { cpSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'

process.chdir(fileURLToPath(new URL('..', import.meta.url)))
for (const made of ['dist', 'LICENSE']) rmSync(join('producer-sdk', made), { recursive: true, force: true })
if (process.argv.includes('--clean')) process.exit()

await import('./set-up.js')
const { transformSync } = await import('esbuild')

const relativeImport = /((?:from|import) ?\(?['"])(\.\.?\/[^'"]+)\.[jt]s(?=['"])/g

/** The text of each file with this extension that `entries` lead to, by its path within dist/. */
function reachedFrom(entries, extension) {
  const files = new Map(entries.map((entry) => [entry + extension, '']))
  for (const path of files.keys()) {
    const text = readFileSync(join('dist', path), 'utf8').replace(relativeImport, '$1$2.js')
    files.set(path, text)
    for (const [, , target] of text.matchAll(relativeImport)) {
      const next = join(dirname(path), target + extension)
      if (!files.has(next)) files.set(next, '')
    }
  }
  return files
}

function write(path, text) {
  const target = join('producer-sdk/dist', path)
  mkdirSync(dirname(target), { recursive: true })
  writeFileSync(target, text)
}

const { exports } = JSON.parse(readFileSync('producer-sdk/package.json', 'utf8'))
const entries = Object.values(exports).flatMap((entry) => /esm\/(.+)\.js$/.exec(entry.import)?.[1] ?? [])

for (const [path, text] of reachedFrom(entries, '.js')) {
  // The name .mjs keeps Node's meaning of a default import from a CommonJS package.
  const options = { sourcefile: 'module.mjs', format: 'cjs', supported: { 'dynamic-import': false } }
  write(join('esm', path), text)
  write(join('cjs', path), transformSync(text, options).code)
}
for (const [path, text] of reachedFrom(entries, '.d.ts')) {
  for (const format of ['esm', 'cjs']) write(join(format, path), text)
}
write('cjs/package.json', '{ "type": "commonjs" }\n')
cpSync('schemas/audit-event.avsc', 'producer-sdk/dist/audit-event.avsc')
cpSync('LICENSE', 'producer-sdk/LICENSE')
