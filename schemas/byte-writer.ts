/** A buffer that grows as it is written to. Avro, Kafka's records and ClickHouse's rows share these encodings. */
export class ByteWriter {
  #buffer: Buffer
  #length = 0

  constructor(expectedBytes = 1024) {
    this.#buffer = Buffer.allocUnsafe(expectedBytes)
  }

  /** What has been written. It is a view, which `clear` lets later writes change. */
  get written(): Buffer {
    return this.#buffer.subarray(0, this.#length)
  }

  copy(): Buffer {
    const copy = Buffer.allocUnsafe(this.#length)
    copy.set(new Uint8Array(this.#buffer.buffer, this.#buffer.byteOffset, this.#length))
    return copy
  }

  clear(): void {
    this.#length = 0
  }

  #withRoom(bytes: number): Buffer {
    if (this.#length + bytes > this.#buffer.length) {
      const larger = Buffer.allocUnsafe(Math.max(this.#length + bytes, this.#buffer.length * 2))
      this.#buffer.copy(larger, 0, 0, this.#length)
      this.#buffer = larger
    }
    return this.#buffer
  }

  byte(value: number): void {
    this.#withRoom(1)[this.#length++] = value
  }

  bytes(value: Uint8Array): void {
    this.#withRoom(value.length).set(value, this.#length)
    this.#length += value.length
  }

  /** A whole number from 0 to 2^53, seven bits to a byte, the lowest first. */
  varint(value: number): void {
    const buffer = this.#withRoom(8)
    let rest = value
    for (; rest > 0x7f; rest = Math.floor(rest / 0x80)) buffer[this.#length++] = (rest & 0x7f) | 0x80
    buffer[this.#length++] = rest
  }

  /** A signed number as a varint: 0, -1, 1, -2 and so on. */
  zigzag(value: number): void {
    this.varint(value < 0 ? -2 * value - 1 : 2 * value)
  }

  /** A whole number in two's complement, the lowest byte first. */
  integer(value: number, bytes: number): void {
    const buffer = this.#withRoom(bytes)
    for (let count = 0, rest = value; count < bytes; count++, rest = Math.floor(rest / 0x100)) {
      buffer[this.#length++] = rest & 0xff
    }
  }

  unsigned64(value: bigint): void {
    this.#length = this.#withRoom(8).writeBigUInt64LE(value, this.#length)
  }

  double(value: number): void {
    this.#length = this.#withRoom(8).writeDoubleLE(value, this.#length)
  }

  /** UTF-8 after its length as a varint. A `scale` of 2 makes that a zigzag. */
  text(value: string, scale: 1 | 2): void {
    // For short ASCII, this loop is faster than two calls into Node.
    if (value.length < 48) {
      const buffer = this.#withRoom(value.length + 1)
      const start = this.#length + 1
      let bits = 0
      for (let at = 0; at < value.length; at++) {
        const code = value.charCodeAt(at)
        buffer[start + at] = code
        bits |= code
      }
      if (bits < 0x80) {
        buffer[start - 1] = value.length * scale
        this.#length = start + value.length
        return
      }
    }
    const bytes = Buffer.byteLength(value)
    this.varint(bytes * scale)
    this.#length += this.#withRoom(bytes).write(value, this.#length)
  }
}
