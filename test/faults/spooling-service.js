// A service with a spool. It prints each id that `emit` has resolved with, until it is killed or told to stop.
import { createAuditProducer } from '../../dist/producer-sdk/index.js'

const producer = createAuditProducer({ service: 'spooling', onSpoolError() {} })
const timer = setInterval(() => producer.emit({ action: 'spool.write' }).then(console.log), 50)
process.once('SIGINT', () => {
  clearInterval(timer)
  producer.close()
})
