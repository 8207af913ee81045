import { audit, createAuditProducer } from '@auditline/producer-sdk'
import { auditHandler } from '@auditline/producer-sdk/http'

const producer = createAuditProducer({ service: 'stranger' })
auditHandler({ producer }, () => {})
audit.run({ reason: 'require' }, () => producer.emit({ action: 'sdk.load' })).then(() => producer.close())
