import { useLayoutEffect } from 'preact/hooks'

/** Runs a handler when its key is pressed alone, outside any field that takes typing. */
export function useShortcuts(handlers: Record<string, () => void>): void {
  useLayoutEffect(() => {
    function onKey(press: KeyboardEvent): void {
      const isTyping = press.target instanceof HTMLInputElement && press.target.type !== 'range'
      const handler = handlers[press.key]
      if (!handler || isTyping || press.metaKey || press.ctrlKey || press.altKey) return
      press.preventDefault()
      handler()
    }
    addEventListener('keydown', onKey)
    return () => removeEventListener('keydown', onKey)
  })
}
