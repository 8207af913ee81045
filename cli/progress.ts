export interface Progress {
  show(text: string): void
  /** Takes the line away, so that something else can be printed. */
  clear(): void
}

/** One line on standard error that rewrites itself. Outside a terminal, a new line every few seconds. */
export function createProgress(stream: NodeJS.WriteStream = process.stderr): Progress {
  const intervalMs = stream.isTTY ? 100 : 3000
  let shownAt = 0
  let shownTitle = ''
  return {
    show(text) {
      // What stands before a colon names the step, and a new step always shows.
      const [title = ''] = text.split(':')
      if (title === shownTitle && Date.now() - shownAt < intervalMs) return
      shownAt = Date.now()
      shownTitle = title
      stream.write(stream.isTTY ? `\r\x1b[K${text.slice(0, (stream.columns || 80) - 1)}` : `${text}\n`)
    },
    clear() {
      if (stream.isTTY) stream.write('\r\x1b[K')
    },
  }
}
