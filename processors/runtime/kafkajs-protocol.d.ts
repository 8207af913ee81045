// The parts of kafkajs's private modules that fetch-limits.ts uses. kafkajs is pinned for their sake.
declare module 'kafkajs/src/protocol/decoder.js' {
  export default class Decoder {
    constructor(buffer: Buffer)
    offset: number
    forward(bytes: number): void
    readInt16(): number
    readInt32(): number
    readBytes(): Buffer | null
  }
}

declare module 'kafkajs/src/protocol/encoder.js' {
  export default class Encoder {
    buffer: Buffer
    writeInt8(value: number): this
    writeVarInt(value: number): this
    writeVarIntBytes(value: Buffer | null): this
  }
}

declare module 'kafkajs/src/protocol/requests/fetch/v11/response.js' {
  const response: { decode(response: Buffer): Promise<unknown> }
  export default response
}
