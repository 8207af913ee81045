import { z } from 'zod'

export const redactionSettings = z.strictObject({})

export type RedactionPolicy = z.infer<typeof redactionSettings>
