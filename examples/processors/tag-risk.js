import { defineProcessor } from 'auditline/processors'

export default defineProcessor({
  name: 'tag-risk',
  process(event) {
    if (event.action === 'health.check') return null
    if (event.operation === 'delete' && event.actor?.onBehalfOf) {
      event.level = 'warning'
      event.metadata = { ...event.metadata, risk: 'deleted while impersonating' }
    }
  },
})
