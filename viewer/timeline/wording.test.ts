import { expect, test } from 'vitest'
import { normalizeEvent } from '../../schemas/normalize.ts'
import { wordingOf } from './wording.ts'

const target = (type: string) => ({ target: { type, id: 'x' } })

test.for([
  ['invoice.update', target('invoice'), 'updated invoice'],
  ['invoice.pay', { ...target('invoice'), outcome: 'failure' }, 'failed to pay invoice'],
  ['invoice.send_receipt', target('invoice'), 'sent receipt for invoice'],
  ['user.password_reset', target('user'), 'reset password for user'],
  ['ec2.DescribeVolumeStatus', target('volume'), 'described the status of volume'],
  ['s3.ListBuckets', { target: { type: 's3' } }, 'listed buckets on s3'],
  ['sts.AssumeRole', { ...target('role'), operation: 'login' }, 'assumed role'],
  ['user.login', { outcome: 'denied' }, 'was not allowed to sign in'],
  ['user.login', target('workspace'), 'signed in to workspace'],
  ['http.request', { request: { method: 'GET', url: '/a' } }, 'requested GET /a'],
  ['widget.frobnicate', target('widget'), 'did widget.frobnicate on widget'],
])('%s with %j reads "%s"', ([action, rest, expected]) => {
  const { did, literal, beforeTarget } = wordingOf(normalizeEvent({ action, ...rest }))
  expect([did, literal, beforeTarget].filter(Boolean).join(' ')).toBe(expected)
})
