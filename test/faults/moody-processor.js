// A user's processor that throws or hangs when an event tells it to.
export default {
  name: 'moody',
  timeoutMs: 500,
  process({ action }) {
    if (action === 'poison.throw') throw new Error('As asked.')
    if (action === 'poison.hang') return new Promise(() => {})
  },
}
