// npm runs this after an install in a checkout, which is how an install from a git URL gets built.
import { existsSync } from 'node:fs'
import { buildIfStale } from './steps.js'

// After --omit=dev there is no compiler, and dist/ stays as it is.
if (existsSync(new URL('../node_modules/typescript', import.meta.url))) buildIfStale()
