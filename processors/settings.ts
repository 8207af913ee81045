import { z } from 'zod'

/** The top-level settings that the processors read. */
export const processorSettings = z.strictObject({})
