import { defineConfig } from 'vitest/config'

export default defineConfig({
  test: { include: ['test/faults/run.ts'], reporters: ['verbose'], disableConsoleIntercept: true },
})
