// What the shop knows, so that each change follows from the one before it.
export interface Customer {
  id: string
  name: string
  plan: string
  seats: number
  tags: string[]
}

export interface Invoice {
  id: string
  customer: Customer
  total: number
  seats: number
}

export interface Books {
  customers: [Customer, ...Customer[]]
  open: Invoice[]
  lastInvoice: number
}

/** Ids start anew at each opening, so that a restarted demo does not contradict its own history. */
export function openBooks(now: number): Books {
  const run = Math.floor(now / 1000) % 9000
  const customer = (name: string, index: number): Customer => ({
    id: `c_${1000 + run}${index}`,
    name,
    plan: 'starter',
    seats: 3 + index,
    tags: [],
  })
  const others = ['Blue Kettle', 'Fern & Finch', 'Harbour Books', 'Tiny Robots', 'Paper Moon']
  return {
    customers: [customer('Maple Works', 0), ...others.map((name, index) => customer(name, index + 1))],
    open: [],
    lastInvoice: (1000 + run) * 100,
  }
}
