// `npm start -- ARGS` is `auditline dev ARGS`, after any set-up that is missing.
import './set-up.js'

if (process.argv.length === 2) process.argv.push('--demo')
process.argv.splice(2, 0, 'dev')

// A killed npm cannot pass the signal on, so its death is taken as the request to stop.
const npm = process.ppid
const watch = setInterval(() => {
  if (process.ppid === npm) return
  clearInterval(watch)
  process.kill(process.pid, 'SIGTERM')
}, 250).unref()

await import('../dist/cli/main.js')
