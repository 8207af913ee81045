// Holds imports between folders to the table below. Biome's noImportCycles finds cycles between files.
import { readdirSync, readFileSync } from 'node:fs'
import { posix } from 'node:path'

const core = ['schemas', 'producer-sdk', 'ledger', 'store']
const pipeline = [...core, 'sources', 'processors']
const product = [...pipeline, 'custody', 'status', 'query-api', 'infra']

/** What each folder may import. A folder names only those above it, so there can be no cycle. */
const mayImport = {
  schemas: [],
  'producer-sdk': ['schemas'],
  ledger: ['schemas'],
  store: ['schemas', 'ledger'],
  sources: ['schemas'],
  processors: [...core, 'sources'],
  custody: pipeline,
  status: pipeline,
  'query-api': core,
  viewer: ['schemas', 'ledger', 'query-api'],
  infra: ['schemas'],
  examples: ['producer-sdk'],
  cli: [...product, 'examples'],
  test: [...product, 'examples', 'cli'],
  bench: [...product, 'examples', 'cli', 'test'],
  scripts: [],
}

const notCode = /^(\..*|node_modules|dist|docs|fixtures)$/
const relativeImport = /\b(?:from|import) ?\(?'(\.\.?\/[^']+)'/g

/** A unit test lies beside its code, and may import anything. */
function sourceFiles(folder) {
  const entries = readdirSync(folder, { withFileTypes: true }).filter(({ name }) => !notCode.test(name))
  if (entries.some(({ name }) => name === 'stack.json')) return []
  return entries.flatMap((entry) => {
    const path = posix.join(folder, entry.name)
    if (entry.isDirectory()) return sourceFiles(path)
    return folder !== '.' && /(?<!\.test)\.(tsx?|js)$/.test(path) ? [path] : []
  })
}

const folderOf = (path) => path.split('/')[0]

function faultsOfFile(path) {
  const folder = folderOf(path)
  if (!mayImport[folder]) return [`${path}: ${folder}/ is not in the table`]
  return [...readFileSync(path, 'utf8').matchAll(relativeImport)]
    .map(([, target]) => folderOf(posix.join(posix.dirname(path), target)))
    .filter((target) => ![folder, 'dist', ...mayImport[folder]].includes(target))
    .map((target) => `${path}: ${folder}/ may not import ${target}/`)
}

const order = Object.keys(mayImport)
const cycles = order.flatMap((folder, at) =>
  mayImport[folder]
    .filter((target) => !order.slice(0, at).includes(target))
    .map((target) => `${folder}/ names ${target}/, which is not above it in the table`),
)

const faults = [...cycles, ...sourceFiles('.').flatMap(faultsOfFile)]
if (faults.length > 0) {
  console.error(
    `${faults.join('\n')}\nMove the code down, or pass it in. The table is in scripts/check-imports.js.`,
  )
  process.exit(1)
}
