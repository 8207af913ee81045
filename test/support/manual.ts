// The manual, read as far as its test needs: code blocks, inline code, links and headings.
import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { root } from './cli.ts'

export interface Piece {
  /** Such as `docs/sdk.md:12`. */
  place: string
  text: string
}

/** Paths from the root of all files below `folder`. */
export function filesIn(folder: string): string[] {
  return readdirSync(join(root, folder), { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name).slice(root.length))
    .filter((path) => !path.includes('node_modules'))
}

export function read(path: string): string {
  return readFileSync(join(root, path), 'utf8')
}

export function readPage(path: string) {
  const source = read(path)
  const pieceAt = (index: number, text: string): Piece => ({
    place: `${path}:${source.slice(0, index).split('\n').length}`,
    text,
  })
  const fence = /^( *)```(\w*).*\n([\s\S]*?)^ *```$/gm
  const blank = (text: string) => text.replace(/[^\n]/g, ' ')
  const prose = source.replace(fence, blank)
  const inlineCode = /`([^`]+)`/g
  const link = /\]\(([^)\s]+)[^)]*\)|\b(?:src|href)="([^"]+)"|^\[[^\]]+\]: (\S+)/gm

  return {
    path,
    blocks: [...source.matchAll(fence)].map(({ index, 1: indent, 2: language, 3: code }) => ({
      ...pieceAt(index, code.replaceAll(new RegExp(`^${indent}`, 'gm'), '')),
      language,
    })),
    spans: [...prose.matchAll(inlineCode)].map(({ index, 1: code }) =>
      pieceAt(index, code.replace(/\s+/g, ' ').replaceAll('\\|', '|')),
    ),
    links: [...prose.replace(inlineCode, blank).matchAll(link)].map((match) =>
      pieceAt(match.index, match[1] ?? match[2] ?? match[3]),
    ),
    /** As GitHub makes them. */
    anchors: [...prose.matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
      heading
        .toLowerCase()
        .replace(/[^\p{L}\p{N}_ -]/gu, '')
        .replaceAll(' ', '-'),
    ),
  }
}

export function readManual() {
  return ['README.md', ...filesIn('docs'), ...filesIn('examples')]
    .filter((path) => path.endsWith('.md') && existsSync(join(root, path)))
    .map(readPage)
}

/** Whether the lines of `snippet` stand in `file`, whatever their indent. A line `// …` or `# …` skips some. */
export function isExcerpt(snippet: string, file: string): boolean {
  const plain = (text: string) => `\n${text.trim().replace(/\s*\n\s*/g, '\n')}\n`
  const whole = plain(file)
  let from = 0
  for (const part of snippet.split(/^ *(?:\/\/|#) …$/m).filter((text) => text.trim())) {
    const at = whole.indexOf(plain(part), from)
    if (at === -1) return false
    from = at + plain(part).length - 1
  }
  return from > 0
}
