// Who works in the shop, and from where. The addresses are from the ranges kept for documentation.
const tenant = 'acme'

/** The directory's entries. Events give only an id, and the pipeline adds the rest. */
export const staff = [
  { tenant, id: 'u_1', type: 'user', name: 'Ada Example', email: 'ada@example.com', roles: ['admin'] },
  { tenant, id: 'u_2', type: 'user', name: 'Bo Sample', email: 'bo@example.com', roles: ['billing'] },
  { tenant, id: 'u_3', type: 'user', name: 'Cy Tester', email: 'cy@example.com', roles: ['support'] },
  { tenant, id: 'u_4', type: 'user', name: 'Di Demo', email: 'di@example.com', roles: ['billing'] },
  { tenant, id: 'sync', type: 'service', name: 'Billing sync', roles: ['billing'] },
]

const firefox = 'Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0'
const chrome =
  'Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/138.0.0.0 Safari/537.36'

export const desks = {
  u_1: { ip: '203.0.113.10', userAgent: firefox, city: 'Stockholm', country: 'SE' },
  u_2: { ip: '203.0.113.11', userAgent: chrome, city: 'Stockholm', country: 'SE' },
  u_3: { ip: '198.51.100.24', userAgent: firefox, city: 'Lisbon', country: 'PT' },
  u_4: { ip: '198.51.100.87', userAgent: chrome, city: 'Toronto', country: 'CA' },
  sync: { ip: '192.0.2.5', userAgent: 'billing-sync/2.4' },
}

export type Worker = keyof typeof desks

/** Where somebody guesses at a password from. */
export const stranger = { ip: '192.0.2.201', userAgent: 'curl/8.5.0' }
