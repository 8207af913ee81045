// The work that the staff do. Each task is one request: it changes the books, and says what it did.
import { randomInt } from 'node:crypto'
import type { AuditEventInput } from '../../producer-sdk/index.ts'
import type { Books, Customer, Invoice } from './books.ts'
import { oneIn, pick } from './chance.ts'
import type { Worker } from './people.ts'

export interface Work {
  by: Worker
  /** The method and the path. */
  call: string
  events: AuditEventInput[]
}

type Task = (books: Books, invoice: Invoice) => Work
type Target = { type: string; id: string; name?: string }

const seatPrice = 30
const clerk = (): Worker => pick(['u_1', 'u_1', 'u_2', 'u_2', 'u_4'])
const ofCustomer = ({ id, name }: Customer): Target => ({ type: 'customer', id, name })
const ofInvoice = ({ id, customer }: Invoice): Partial<AuditEventInput> => ({
  target: { type: 'invoice', id },
  related: [ofCustomer(customer)],
})

export function createCustomer(customer: Customer): Work {
  const changes = [
    { field: 'plan', label: 'Plan', new: customer.plan },
    { field: 'seats', label: 'Seats', new: customer.seats },
    { field: 'tags', label: 'Tags', new: [] },
    { field: 'billing.currency', label: 'Currency', new: 'EUR' },
  ]
  return {
    by: 'u_1',
    call: 'POST /customers',
    events: [{ action: 'customer.create', target: ofCustomer(customer), changes }],
  }
}

function createInvoice(books: Books): Work {
  const customer = pick(books.customers)
  const { seats } = customer
  const invoice = { id: `inv_${++books.lastInvoice}`, customer, seats, total: seats * seatPrice }
  books.open.push(invoice)
  const changes = [
    { field: 'total', label: 'Total', new: invoice.total },
    { field: 'status', label: 'Status', new: 'open' },
    { field: 'seats', label: 'Seats', new: seats },
  ]
  return {
    by: oneIn(2) ? 'sync' : clerk(),
    call: 'POST /invoices',
    events: [{ action: 'invoice.create', ...ofInvoice(invoice), changes }],
  }
}

const changeSeats: Task = (_books, invoice) => {
  const { customer, total, seats } = invoice
  const step = Math.min(seats, customer.seats) > 4 && oneIn(2) ? -1 : 1
  invoice.seats += step
  invoice.total += step * seatPrice
  customer.seats += step
  const events = [
    {
      action: 'customer.update',
      target: ofCustomer(customer),
      changes: [{ field: 'seats', label: 'Seats', old: customer.seats - step, new: customer.seats }],
    },
    {
      action: 'invoice.update',
      ...ofInvoice(invoice),
      reason: step > 0 ? 'Customer added a seat' : 'Customer gave up a seat',
      changes: [
        { field: 'total', label: 'Total', old: total, new: invoice.total },
        { field: 'seats', label: 'Seats', old: seats, new: invoice.seats },
      ],
    },
  ]
  return { by: clerk(), call: `PATCH /invoices/${invoice.id}`, events }
}

const takePayment: Task = ({ open }, invoice) => {
  // The card number is masked on the way.
  const metadata = { card: '4111 1111 1111 1111', amount: invoice.total }
  const payment = { action: 'invoice.pay', ...ofInvoice(invoice), metadata, service: { name: 'payments' } }
  const work = { by: oneIn(2) ? 'sync' : clerk(), call: `POST /invoices/${invoice.id}/payments` }
  if (oneIn(4))
    return {
      ...work,
      events: [{ ...payment, error: { code: 'card_declined', message: 'The card was declined' } }],
    }

  open.splice(open.indexOf(invoice), 1)
  const changes = [{ field: 'status', label: 'Status', old: 'open', new: 'paid' }]
  const receipt = { action: 'invoice.send_receipt', ...ofInvoice(invoice), service: { name: 'mailer' } }
  return { ...work, events: [{ ...payment, operation: 'update', changes }, receipt] }
}

const deleteInvoice: Task = ({ open }, invoice) => {
  const call = `DELETE /invoices/${invoice.id}`
  const event = { action: 'invoice.delete', ...ofInvoice(invoice) }
  if (!oneIn(3))
    return { by: 'u_3', call, events: [{ ...event, outcome: 'denied', message: 'Needs the billing role' }] }
  open.splice(open.indexOf(invoice), 1)
  return { by: clerk(), call, events: [{ ...event, reason: 'Entered twice' }] }
}

const changePlan: Task = (_books, { customer }) => {
  const old = customer.plan
  customer.plan = old === 'team' ? pick(['starter', 'business']) : 'team'
  const wasPriority = customer.tags.includes('priority')
  customer.tags = wasPriority ? [] : ['priority']
  const changes = [
    { field: 'plan', label: 'Plan', old, new: customer.plan },
    { field: 'tags', label: 'Tags', [wasPriority ? 'removed' : 'added']: ['priority'] },
  ]
  return {
    by: pick(['u_1', 'u_3']),
    call: `PATCH /customers/${customer.id}`,
    events: [{ action: 'customer.update', target: ofCustomer(customer), changes }],
  }
}

const rotateWebhook: Task = (_books, { customer }) => {
  // So is a secret, by the name of its field.
  const changes = [{ field: 'webhook.secret', label: 'Webhook secret', old: 'example-1', new: 'example-2' }]
  const events = [{ action: 'customer.rotate_secret', target: ofCustomer(customer), changes }]
  return { by: 'u_1', call: `POST /customers/${customer.id}/secret`, events }
}

const viewInvoice: Task = (_books, invoice) => ({
  by: oneIn(2) ? 'u_3' : clerk(),
  call: `GET /invoices/${invoice.id}`,
  events: [{ action: 'invoice.view', ...ofInvoice(invoice) }],
})

const exportReport: Task = () => {
  const target = {
    type: 'report',
    ...pick([
      { id: 'revenue', name: 'Revenue by month' },
      { id: 'overdue', name: 'Overdue invoices' },
    ]),
  }
  const events = [{ action: 'report.export', target, metadata: { format: 'csv', rows: randomInt(40, 900) } }]
  return { by: clerk(), call: `GET /reports/${target.id}`, events }
}

const logIn: Task = () => ({
  by: pick(['u_1', 'u_2', 'u_3', 'u_4']),
  call: 'POST /sessions',
  events: [{ action: 'user.login', service: { name: 'accounts' }, metadata: { secondFactor: 'passkey' } }],
})

const common: [Task, ...Task[]] = [createInvoice, changeSeats, takePayment, viewInvoice]
const rare: [Task, ...Task[]] = [
  createInvoice,
  deleteInvoice,
  changePlan,
  rotateWebhook,
  exportReport,
  logIn,
  logIn,
]

export function nextWork(books: Books): Work {
  const invoice = books.open[Math.floor(Math.random() * books.open.length)]
  if (!invoice || books.open.length < 4) return createInvoice(books)
  return (books.open.length > 20 ? takePayment : pick(oneIn(3) ? rare : common))(books, invoice)
}
