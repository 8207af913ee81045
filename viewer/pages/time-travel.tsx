import type { VNode } from 'preact'
import type { AuditEvent } from '../../schemas/event.ts'
import { counted, fromLocalInput, toLocalInput } from '../format.ts'
import { timeOf } from '../search/time-range.ts'
import { IconButton } from '../ui/icon-button.tsx'
import { go, useView } from '../view.ts'

/** Chooses the moment of an object's state: just after one of `steps`, which are oldest first, or any time. */
export function TimeTravel({ steps }: { steps: readonly AuditEvent[] }): VNode {
  const { at, after } = useView()
  const time = timeOf(at)
  const index = after
    ? steps.findIndex(({ id }) => id === after)
    : steps.findLastIndex((step) => time === undefined || Date.parse(step.time) <= time)
  const stepTo = (wanted: number): (() => void) | undefined => {
    const step = steps[wanted]
    return step && (() => go({ at: undefined, after: step.id }, 'replaceState'))
  }

  return (
    <header class="time-travel">
      <h2>State</h2>
      <div class="steps">
        <IconButton icon="left" label="Previous change" onClick={stepTo(index - 1)} />
        <input
          type="range"
          aria-label="Change"
          min={0}
          max={Math.max(steps.length - 1, 0)}
          value={Math.max(index, 0)}
          disabled={steps.length < 2}
          onInput={({ currentTarget }) => stepTo(currentTarget.valueAsNumber)?.()}
        />
        <IconButton icon="right" label="Next change" onClick={stepTo(index + 1)} />
        <span class="hint">
          {index + 1} of {counted(steps.length, 'change')}
        </span>
      </div>
      <input
        type="datetime-local"
        step="1"
        aria-label="State at"
        value={toLocalInput(time ?? steps[index]?.time)}
        onChange={({ currentTarget }) => {
          const typed = fromLocalInput(currentTarget.value)
          if (typed) go({ at: typed, after: undefined }, 'replaceState')
        }}
      />
      <button
        type="button"
        class="button"
        disabled={!at && !after}
        onClick={() => go({ at: undefined, after: undefined })}
      >
        Now
      </button>
    </header>
  )
}
