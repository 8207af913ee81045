import type { AuditEvent } from '../schemas/event.ts'

export interface PacedEmit {
  /** Resolves when the next event may follow. Rejects once an earlier one was not accepted. */
  send(event: AuditEvent): Promise<void>
  /** Resolves once every event is accepted. */
  finish(): Promise<void>
}

/** A group is full at this many events, or at this much text: well within the producer's buffer. */
const groupEvents = 2000
const groupLength = 4 * 1024 * 1024

/** Emits in groups, one being filled while the one before it is sent, so that a reader never runs ahead. */
export function pacedEmit(emit: (event: AuditEvent) => Promise<unknown>): PacedEmit {
  let sending: Promise<unknown>[] = []
  let filling: Promise<unknown>[] = []
  let length = 0
  let failure: unknown

  function onFailure(error: unknown): void {
    failure ??= error
  }

  return {
    async send(event) {
      if (failure) throw failure
      filling.push(emit(event).catch(onFailure))
      length += JSON.stringify(event).length
      if (filling.length < groupEvents && length < groupLength) return
      await Promise.all(sending)
      sending = filling
      filling = []
      length = 0
    },

    async finish() {
      await Promise.all([...sending, ...filling])
      if (failure) throw failure
    },
  }
}
