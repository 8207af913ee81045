const staff = new Map([['s_1', { name: 'Ada Example', roles: ['support'] }]])

/** @type {import('auditline/processors').ActorResolver} */
export default async function resolve(actors) {
  return actors.filter(({ id }) => staff.has(id)).map((actor) => ({ ...actor, ...staff.get(actor.id) }))
}
