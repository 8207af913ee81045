import { hash } from 'node:crypto'

const uuidV7 = /^0[0-9a-f]{7}-[0-9a-f]{4}-7[0-9a-f]{3}-[0-9a-f]{4}-[0-9a-f]{12}$/

/**
 * The 64-bit key under which an id is looked up; two ids may share one. A UUIDv7's key starts with its
 * time, so a batch of new ids touches only the end of the index. Other ids are hashed into a range of
 * their own.
 */
export function idKey(id: string): bigint {
  const hex = uuidV7.test(id)
    ? id.slice(1, 8) + id.slice(9, 13) + id.slice(31)
    : `f${hash('sha256', id).slice(0, 15)}`
  return BigInt(`0x${hex}`)
}
