// The scripts that record this version, for later versions to be tested against.
import { defineConfig } from 'vitest/config'

export default defineConfig({
  test: {
    projects: [
      { test: { name: 'surface', include: ['test/compatibility/record-surface.ts'], testTimeout: 180_000 } },
      {
        test: {
          name: 'stored',
          include: ['test/compatibility/record-stored.ts'],
          globalSetup: 'test/support/servers.ts',
          testTimeout: 180_000,
        },
      },
    ],
  },
})
