// kafkajs has only gzip, and producers in other languages also send Snappy, LZ4 and zstd.
import { decompress as decompressZstd } from 'fzstd'
import kafkajs from 'kafkajs'
import { compressFrameSync, decompressFrameSync } from 'lz4-napi'
import { uncompress as decompressSnappyBlock } from 'snappyjs'

const xerialMagic = Buffer.from('\x82SNAPPY\0', 'latin1')
const xerialHeaderBytes = 16

/** Java's producer frames its blocks, each after its length; librdkafka sends one bare block. */
function decompressSnappy(data: Buffer): Buffer {
  if (!data.subarray(0, xerialMagic.length).equals(xerialMagic)) return decompressSnappyBlock(data)
  const blocks: Buffer[] = []
  for (let at = xerialHeaderBytes; at < data.length; ) {
    const end = at + 4 + data.readUInt32BE(at)
    blocks.push(decompressSnappyBlock(data.subarray(at + 4, end)))
    at = end
  }
  return Buffer.concat(blocks)
}

/** Adds to kafkajs's global table, and leaves alone a compression that the host program can write. */
export function registerCompressions(): void {
  const { CompressionCodecs: codecs, CompressionTypes: types } = kafkajs
  const ours = {
    [types.LZ4]: {
      compress: async (encoder: { buffer: Buffer }) => compressFrameSync(encoder.buffer),
      decompress: async (data: Buffer) => decompressFrameSync(data),
    },
    [types.Snappy]: { decompress: async (data: Buffer) => decompressSnappy(data) },
    [types.ZSTD]: { decompress: async (data: Buffer) => Buffer.from(decompressZstd(data)) },
  }
  for (const type of [types.LZ4, types.Snappy, types.ZSTD] as const) {
    try {
      codecs[type]()
    } catch {
      codecs[type] = () => ours[type]
    }
  }
}
