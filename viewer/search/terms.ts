// Menus and links narrow a search by editing its text, so the search bar always shows the whole filter.
const termPattern = /(?:[^\s"]|"(?:[^"\\]|\\.)*"?)+/gs

export function termOf(qualifier: string, value: string): string {
  return `${qualifier}:${/^[^\s"\\“”„]+$/.test(value) ? value : `"${value.replace(/["\\]/g, '\\$&')}"`}`
}

function termsOf(search = ''): string[] {
  return search.match(termPattern) ?? []
}

function valueIn(term: string, qualifier: string): string | undefined {
  if (!term.toLowerCase().startsWith(`${qualifier.toLowerCase()}:`)) return undefined
  const value = term.slice(qualifier.length + 1)
  return /^"(.*)"$/s.exec(value)?.[1]?.replace(/\\(["\\])/g, '$1') ?? value
}

export function valuesOf(search: string | undefined, qualifier: string): string[] {
  return termsOf(search).flatMap((term) => valueIn(term, qualifier) ?? [])
}

export function without(search: string | undefined, qualifier: string): string {
  return termsOf(search)
    .filter((term) => valueIn(term, qualifier) === undefined)
    .join(' ')
}

/** Adds the term, or takes it away if it is there. */
export function toggled(search: string | undefined, qualifier: string, value: string): string {
  const terms = termsOf(search)
  const others = terms.filter((term) => valueIn(term, qualifier) !== value)
  return (others.length < terms.length ? others : [...terms, termOf(qualifier, value)]).join(' ')
}
