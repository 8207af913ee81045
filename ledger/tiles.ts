// Only every eighth height of the tree is stored. The 256 nodes below a stored node form a tile, from
// which the heights between follow, so a proof reads a few tiles however large the tree is.
import { type Hash, hashChildren, type NodeId } from './merkle.ts'

const tileHeight = 8
export const tileWidth = 2 ** tileHeight

export function isStored({ height }: NodeId): boolean {
  return height % tileHeight === 0
}

/** The first stored node of the tile that `node` follows from. */
export function tileOf({ height, index }: NodeId): NodeId {
  const above = height % tileHeight
  const first = index * 2 ** above
  return { height: height - above, index: first - (first % tileWidth) }
}

/** The hash of `node`, or undefined if the tile lacks one that it needs. */
export type Tile = (node: NodeId) => Hash | undefined

/** `stored` holds the tile's hashes from its first node on. */
export function createTile(stored: readonly (Hash | undefined)[]): Tile {
  const computed = new Map<number, Hash>()
  function hashAt(above: number, offset: number): Hash | undefined {
    if (above === 0) return stored[offset]
    const key = above * tileWidth + offset
    const known = computed.get(key)
    if (known) return known
    const left = hashAt(above - 1, offset * 2)
    const right = hashAt(above - 1, offset * 2 + 1)
    const hash = left && right && hashChildren(left, right)
    if (hash) computed.set(key, hash)
    return hash
  }
  return ({ height, index }) => {
    const above = height % tileHeight
    return hashAt(above, index % (tileWidth / 2 ** above))
  }
}
