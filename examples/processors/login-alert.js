// Raises an alert after five denied logins by one actor within a minute.
import { runProcessor } from 'auditline/processors'

const mostActors = 100_000
/** For each actor, the time of each recent denial by its id, so that a repeat counts once. */
const denials = new Map()

await runProcessor({
  group: 'login-alert',
  process({ id, tenant, time, operation, outcome, actor }, { emit }) {
    if (operation !== 'login' || outcome !== 'denied' || !actor) return
    const who = JSON.stringify([tenant, actor.id])
    const recent = denials.get(who) ?? new Map()
    recent.set(id, Date.parse(time))
    const latest = Math.max(...recent.values())
    for (const [earlier, at] of recent) if (latest - at > 60_000) recent.delete(earlier)

    denials.delete(who)
    if (recent.size < 5) denials.set(who, recent)
    else emit({ action: 'alert.denied_logins', level: 'critical', target: { type: 'user', id: actor.id } })
    if (denials.size > mostActors) denials.delete(denials.keys().next().value)
  },
})
