import { randomInt } from 'node:crypto'

export function pick<T>(items: readonly [T, ...T[]]): T {
  return items[randomInt(items.length)] ?? items[0]
}

export function oneIn(times: number): boolean {
  return randomInt(times) === 0
}
