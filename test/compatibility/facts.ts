// The public surface, as facts about places: `auditline import --tenant` has the fact `takes a value`.
import { existsSync, readFileSync, writeFileSync } from 'node:fs'

export type Fact = [place: string, text: string]

/** Most facts are offers, which may be added and not taken away. These are demands, and the reverse holds. */
const isDemand = (text: string) => /^(requires|may be) /.test(text)

export function compare(recorded: Fact[], current: Fact[]) {
  const line = (fact: Fact) => fact.join(': ')
  function beyond(facts: Fact[], others: Fact[]) {
    const lines = new Set(others.map(line))
    return facts.filter((fact) => !lines.has(line(fact)))
  }
  const known = new Set(recorded.map(([place]) => place))
  const [gone, added] = [beyond(recorded, current), beyond(current, recorded)]
  const breaks = [
    ...gone.filter(([, text]) => !isDemand(text)).map((fact) => `gone: ${line(fact)}`),
    ...added
      .filter(([place, text]) => isDemand(text) && known.has(place))
      .map((fact) => `new: ${line(fact)}`),
  ]
  return { breaks: [...new Set(breaks)], changes: [...new Set([...gone, ...added].map(line))] }
}

const fileOf = (part: string) => new URL(`surface/${part}.txt`, import.meta.url)

export function readFacts(part: string): Fact[] {
  const lines = existsSync(fileOf(part)) ? readFileSync(fileOf(part), 'utf8').split('\n').filter(Boolean) : []
  return lines.flatMap((line) => {
    const [, place, texts] = /^(.*?): (.*)$/.exec(line)
    return texts.split(' · ').map((text) => [place, text])
  })
}

export function writeFacts(part: string, facts: Fact[]) {
  const places = new Map<string, Set<string>>()
  for (const [place, text] of facts) places.set(place, (places.get(place) ?? new Set()).add(text))
  const lines = [...places].map(([place, texts]) => `${place}: ${[...texts].sort().join(' · ')}\n`)
  writeFileSync(fileOf(part), lines.sort().join(''))
}
