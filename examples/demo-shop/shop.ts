// A small shop whose staff never rest: what `auditline dev --demo` shows. All of it is made up.
import { randomInt, randomUUID } from 'node:crypto'
import type { AuditEventInput, AuditProducer } from '../../producer-sdk/index.ts'

const tenant = 'acme'

/** The directory's entries. Events give only an id, and the pipeline adds the rest. */
export const staff = [
  { tenant, id: 'u_1', type: 'user', name: 'Ada Example', email: 'ada@example.com', roles: ['admin'] },
  { tenant, id: 'u_2', type: 'user', name: 'Bo Sample', email: 'bo@example.com', roles: ['billing'] },
  { tenant, id: 'u_3', type: 'user', name: 'Cy Tester', email: 'cy@example.com', roles: ['support'] },
  { tenant, id: 'u_4', type: 'user', name: 'Di Demo', email: 'di@example.com', roles: ['billing'] },
]

const userAgents = [
  'Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0',
  'Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/138.0.0.0 Safari/537.36',
]

interface Invoice {
  id: string
  total: number
}

/** One piece of work. It changes the shop's open invoices, and says what it did. */
type Task = (open: Invoice[], invoice: Invoice) => AuditEventInput

const createInvoice = (open: Invoice[]): AuditEventInput => {
  const invoice = { id: `inv_${randomUUID().slice(0, 6)}`, total: 30 * randomInt(1, 9) }
  open.push(invoice)
  return {
    action: 'invoice.create',
    target: { type: 'invoice', id: invoice.id },
    related: [{ type: 'customer', id: `c_${randomInt(1, 6)}` }],
    changes: [
      { field: 'total', label: 'Total', new: invoice.total },
      { field: 'status', label: 'Status', new: 'open' },
    ],
  }
}

const addSeat: Task = (_open, invoice) => {
  const old = invoice.total
  invoice.total += 30
  return {
    action: 'invoice.update',
    target: { type: 'invoice', id: invoice.id },
    changes: [{ field: 'total', label: 'Total', old, new: invoice.total }],
    reason: 'Customer added a seat',
  }
}

const takePayment: Task = (open, invoice) => {
  const target = { type: 'invoice', id: invoice.id }
  // The card number is masked on the way.
  const metadata = { card: '4111 1111 1111 1111', amount: invoice.total }
  if (randomInt(5) === 0) return { action: 'invoice.pay', target, metadata, error: 'The card was declined' }
  open.splice(open.indexOf(invoice), 1)
  const changes = [{ field: 'status', label: 'Status', old: 'open', new: 'paid' }]
  return { action: 'invoice.pay', operation: 'update', target, metadata, changes }
}

const deleteInvoice: Task = (open, invoice) => {
  const target = { type: 'invoice', id: invoice.id }
  if (randomInt(2) === 0) return { action: 'invoice.delete', target, outcome: 'denied' }
  open.splice(open.indexOf(invoice), 1)
  return { action: 'invoice.delete', target, reason: 'Entered twice' }
}

const viewInvoice: Task = (_open, { id }) => ({ action: 'invoice.view', target: { type: 'invoice', id } })
const logIn: Task = () => ({ action: 'user.login', outcome: randomInt(6) === 0 ? 'denied' : 'success' })

const tasks = [createInvoice, createInvoice, addSeat, addSeat, takePayment, takePayment, deleteInvoice]
tasks.push(viewInvoice, viewInvoice, logIn)

function pick<T>(items: readonly T[]): T | undefined {
  return items[Math.floor(Math.random() * items.length)]
}

/** Emits a day of history, then an event every two seconds. Returns the function that stops it. */
export function openShop(producer: AuditProducer, onError: (error: unknown) => void): () => void {
  const open: Invoice[] = []

  function work(time: number): void {
    const invoice = pick(open)
    const task = pick(tasks)
    const person = randomInt(staff.length)
    const event = invoice && task ? task(open, invoice) : createInvoice(open)
    const source = { ip: `203.0.113.${10 + person}`, userAgent: userAgents[person % userAgents.length] }
    producer.emit({ ...event, tenant, time, actor: { id: `u_${person + 1}` }, source }).catch(onError)
  }

  const now = Date.now()
  for (let time = now - 24 * 3_600_000; time < now; time += randomInt(10_000, 600_000)) work(time)
  const timer = setInterval(() => work(Date.now()), 2000)
  return () => clearInterval(timer)
}
