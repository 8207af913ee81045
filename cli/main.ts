#!/usr/bin/env node
import { run } from './program.ts'

// A reader that has seen enough, such as `head`, is no reason to fail or to skip a clean stop.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {})

await run(process.argv.slice(2))
