#!/usr/bin/env node
import { setFlagsFromString } from 'node:v8'
import { run } from './program.ts'

// On a large machine, V8 would let the heap reach four times what is in use before it collects.
setFlagsFromString('--heap-growing-percent=100')

// A reader that has seen enough, such as `head`, is no reason to fail or to skip a clean stop.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {})

await run(process.argv.slice(2))
