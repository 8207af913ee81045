import { type DeadLetter, deadLetterFormat, deadLetterKey } from '../../schemas/dead-letter.ts'
import { AuditlineError, messageOf } from '../../schemas/errors.ts'
import { cut, storable } from '../../schemas/repair.ts'
import type { Bus } from './bus.ts'
import type { Batch, IncomingRecord } from './consumer.ts'
import { publish } from './publish.ts'

/** A record that cannot go on. */
export interface Failure {
  record: IncomingRecord
  /** `decode`, `store`, or the name of a processor. */
  stage: string
  error: unknown
}

const longestReason = 2000

/** Resolves once each failure is a dead letter. The log gets no reason, since one may quote the event. */
export async function sendDeadLetters(bus: Bus, batch: Batch, failures: readonly Failure[]): Promise<void> {
  const { group, topic, partition, signal } = batch
  const letters = failures.map(
    ({ record, stage, error }): DeadLetter => ({
      ...record,
      topic,
      partition,
      group,
      stage,
      code: error instanceof AuditlineError ? error.code : 'processor_failed',
      reason: storable(cut(messageOf(error), longestReason)),
      failedAt: Date.now(),
    }),
  )
  await publish(bus, {
    topic: bus.topics.deadLetters,
    schema: deadLetterFormat.schema,
    records: letters.map((letter) => ({
      key: deadLetterKey(letter),
      value: deadLetterFormat.encode(letter),
    })),
    signal,
  })
  for (const { offset, stage, code } of letters) {
    bus.log.warn({ topic, partition, offset, stage, code }, 'A record became a dead letter')
  }
}
