// Compiles the source into dist/ and copies the files that the compiled code reads.
import { spawnSync } from 'node:child_process'
import { chmodSync, cpSync, rmSync } from 'node:fs'

rmSync('dist', { recursive: true, force: true })
const { status } = spawnSync('tsc', ['--noCheck'], { stdio: 'inherit', shell: process.platform === 'win32' })
if (status !== 0) process.exit(1)

cpSync('infra/local/pom.xml', 'dist/infra/local/pom.xml')
chmodSync('dist/cli/main.js', 0o755)
