import type { VNode } from 'preact'
import type { AuditEvent } from '../../schemas/event.ts'
import { CopyButton } from '../ui/copy-button.tsx'

/** In indented JSON, a key is the text that starts a line and is followed by a colon. */
const keyPattern = /(?<=^ +)("(?:[^"\\\n]|\\.)*")(?=:)/m

export function RawJson({ event }: { event: AuditEvent }): VNode {
  const text = JSON.stringify(event, null, 2)
  return (
    <section class="raw-json" aria-label="JSON">
      <CopyButton label="Copy" text={text} />
      <pre>
        {text.split(keyPattern).map((part, index) => (index % 2 ? <span key={index}>{part}</span> : part))}
      </pre>
    </section>
  )
}
