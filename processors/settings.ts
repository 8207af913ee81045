import { z } from 'zod'
import { bridgeSettings } from './bridge/settings.ts'
import { enrichmentSettings } from './enrich/settings.ts'
import { forwardSettings } from './forward/settings.ts'
import { metricsSettings } from './runtime/probe-server.ts'
import { filePath } from './runtime/user-module.ts'

/** The top-level settings that the processors read. */
export const processorSettings = z.strictObject({
  enrichment: enrichmentSettings.prefault({}),
  processors: z
    .array(filePath)
    .default([])
    .describe('Modules that each export a processor. They run in order, between enrichment and redaction.'),
  bridges: bridgeSettings,
  forward: forwardSettings.prefault({}),
  metrics: metricsSettings.prefault({}),
})
