/** The part of this private kafkajs module that out-of-range.ts uses. */
declare module 'kafkajs/src/consumer/offsetManager/index.js' {
  interface Place {
    topic: string
    partition: number
  }

  export default class OffsetManager {
    groupId: string
    nextOffset(topic: string, partition: number): { toString(): string }
    resolveOffset(place: Place & { offset: string }): void
    commitOffsets(offsets: import('kafkajs').Offsets): Promise<void>
    setDefaultOffset(this: OffsetManager, place: Place): Promise<void>
  }
}
