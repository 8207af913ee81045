import { audit, createAuditProducer } from '@auditline/producer-sdk'
import { auditHandler } from '@auditline/producer-sdk/http'

const producer = createAuditProducer({ service: 'stranger' })
auditHandler({ producer }, () => {})
await audit.run({ reason: 'import' }, () => producer.emit({ action: 'sdk.load' }))
await producer.close()
