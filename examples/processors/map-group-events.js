/** @type {import('auditline/processors').BridgeMap<{ groupId: string, userId: string, by: string }>} */
export default function map({ topic, value }) {
  return {
    action: topic,
    actor: { id: value.by },
    target: { type: 'group', id: value.groupId },
    related: [{ type: 'user', id: value.userId }],
  }
}
