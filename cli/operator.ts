import { hostname, userInfo } from 'node:os'

/** Who runs this command, as the id of an actor. */
export function operator(): string {
  try {
    return `${userInfo().username}@${hostname()}`
  } catch {
    // A container's user may have no entry in /etc/passwd.
    return `unknown@${hostname()}`
  }
}
