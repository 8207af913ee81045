/** The part of this private kafkajs module that timers.ts corrects. */
declare module 'kafkajs/src/network/requestQueue/index.js' {
  export default class RequestQueue {
    pending: unknown[]
    requestTimeoutIntervalId?: NodeJS.Timeout
    scheduleCheckPendingRequests(this: RequestQueue): void
    scheduleRequestTimeoutCheck(this: RequestQueue): void
  }
}
