import type { VNode } from 'preact'
import { useLayoutEffect, useRef, useState } from 'preact/hooks'
import { Icon } from '../ui/icon.tsx'
import { IconButton } from '../ui/icon-button.tsx'
import { useShortcuts } from '../ui/use-shortcuts.ts'
import { go, useView } from '../view.ts'

export function SearchBar(): VNode {
  const { q = '' } = useView()
  const [draft, setDraft] = useState(q)
  const input = useRef<HTMLInputElement>(null)
  useLayoutEffect(() => setDraft(q), [q])
  useShortcuts({ '/': () => input.current?.select() })

  function search(text: string): void {
    setDraft(text)
    go({ q: text.trim() })
  }
  return (
    <form
      class="search-bar"
      onSubmit={(submit) => {
        submit.preventDefault()
        search(draft)
      }}
    >
      <Icon name="search" />
      <input
        ref={input}
        type="search"
        aria-label="Search events"
        placeholder={'Search, or filter: actor:ada action:invoice.* -outcome:success "late fee"'}
        autocomplete="off"
        autocapitalize="off"
        spellcheck={false}
        value={draft}
        onInput={({ currentTarget }) => setDraft(currentTarget.value)}
        onKeyDown={(press) => {
          if (press.key !== 'Escape') return
          press.preventDefault()
          press.currentTarget.blur()
        }}
      />
      {draft ? <IconButton icon="close" label="Clear the search" onClick={() => search('')} /> : <kbd>/</kbd>}
    </form>
  )
}
