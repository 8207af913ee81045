import type { VNode } from 'preact'
import { useContext, useState } from 'preact/hooks'
import { fromLocalInput, toLocalInput } from '../format.ts'
import { CloseMenu } from '../ui/menu.tsx'
import { go, useView } from '../view.ts'
import { timeOf } from './time-range.ts'

export function CustomRange(): VNode {
  const view = useView()
  const close = useContext(CloseMenu)
  const [from, setFrom] = useState(toLocalInput(timeOf(view.from)))
  const [to, setTo] = useState(toLocalInput(timeOf(view.to)))

  function apply(submit: Event): void {
    submit.preventDefault()
    close()
    go({ from: fromLocalInput(from), to: fromLocalInput(to), live: to ? undefined : view.live })
  }
  return (
    <form class="custom-range" onSubmit={apply}>
      <label>
        From
        <input
          type="datetime-local"
          step="1"
          value={from}
          onInput={({ currentTarget }) => setFrom(currentTarget.value)}
        />
      </label>
      <label>
        To
        <input
          type="datetime-local"
          step="1"
          min={from}
          value={to}
          onInput={({ currentTarget }) => setTo(currentTarget.value)}
        />
      </label>
      <button type="submit" class="button">
        Apply
      </button>
    </form>
  )
}
