// The core of all three middlewares: it gives a request its context, and one event when it ends.
import { AuditlineError, messageOf } from '../../schemas/errors.ts'
import type { AuditEventInput } from '../../schemas/event.ts'
import { salvage } from '../context/salvage.ts'
import { actorIn, type Guard, inheritedFrom, overlay, runInScope, type Scope } from '../context/scope.ts'
import { compileTrust } from './address.ts'
import { type BodyTap, createBodyTap, tapResponse } from './body-tap.ts'
import { type Exchange, routeAuditOf } from './exchange.ts'
import { holdResponse } from './hold-response.ts'
import type { AuditCounters, AuditOptions, RouteAudit, RouteMark } from './options.ts'
import { requestState } from './request-context.ts'
import { type Ending, requestEvent, wantsBody } from './request-event.ts'
import { compileSkipRules } from './skip-rules.ts'
import { whenEnded } from './when-ended.ts'

export interface Recording {
  /** Runs the rest of the request in its context. */
  enter<T>(work: () => T): T
  /** Applies what the route that matched says. */
  mark(mark: RouteMark | undefined): void
  /** Notes an error that the handler did not handle. */
  fail(error: unknown): void
}

export interface Auditor<Request> {
  begin(exchange: Exchange<Request>): Recording
  counters: AuditCounters
  /** Resolves once the events of all requests that have ended are accepted or reported. */
  settled(): Promise<unknown>
}

const logPauseMs = 10_000

export function createAuditor<Request>(
  options: AuditOptions<Request>,
  log: (message: string) => void = console.error,
): Auditor<Request> {
  if (typeof options.producer?.emit !== 'function') {
    throw new AuditlineError('invalid_setting', 'Pass producer, which createAuditProducer() makes.')
  }
  const trust = options.trustProxy === undefined ? undefined : compileTrust(options.trustProxy)
  const matchesSkipRule = compileSkipRules(options.skip)
  const counters: AuditCounters = { recorded: 0, failed: 0 }
  const inFlight = new Set<Promise<boolean>>()
  let loggedAt = Number.NEGATIVE_INFINITY

  function logNowAndThen(error: unknown): void {
    if (performance.now() - loggedAt < logPauseMs) return
    loggedAt = performance.now()
    log(`Auditing a request failed (${counters.failed} so far): ${messageOf(error)}`)
  }

  async function report(error: unknown, request: Request): Promise<void> {
    counters.failed++
    try {
      await (options.onError ?? logNowAndThen)(error, request)
    } catch (failure) {
      logNowAndThen(failure)
    }
  }

  /** A field that the handler set wrongly costs that field, not the event. */
  async function emit(event: AuditEventInput, request: Request): Promise<void> {
    try {
      await runInScope(undefined, () => options.producer.emit(event))
    } catch (error) {
      const rest = salvage(event, error)
      if (!rest) throw error
      void report(error, request)
      await emit({ ...rest, action: rest.action ?? `${event.request?.method} /*` }, request)
    }
  }

  function begin(exchange: Exchange<Request>): Recording {
    const { request, incoming, outgoing } = exchange
    const [time, startedAt] = [Date.now(), performance.now()]
    const guard: Guard = (call) => {
      try {
        return call()
      } catch (error) {
        void report(error, request)
        return undefined
      }
    }
    const state = requestState(exchange, options, trust, guard)
    const scope: Scope = { own: {}, request: state, work: state, capturesChanges: true }
    let settings: AuditOptions<Request> & RouteAudit = options
    let isMarked = false
    let isHeld = false
    let requestTap: BodyTap | undefined
    let responseTap: BodyTap | undefined
    let recorded: Promise<boolean> | undefined

    function isWanted(): boolean {
      if (state.skipped) return false
      if (isMarked || state.details.action !== undefined) return true
      return !options.onlyMarked && !guard(() => matchesSkipRule(exchange))
    }

    async function send(ending: Ending): Promise<boolean> {
      try {
        if (!isWanted()) return true
        const durationMs = performance.now() - startedAt
        const observed = { exchange, state, settings, time, durationMs, requestTap, responseTap }
        const event = overlay(inheritedFrom(scope), requestEvent(Object.assign(observed, ending)))
        const actor = actorIn(scope)
        event.actor = actor instanceof Promise ? await actor : actor
        await emit(event, request)
        counters.recorded++
        return true
      } catch (error) {
        void report(error, request)
        return false
      }
    }

    function record(ending: Ending): Promise<boolean> {
      if (recorded) return recorded
      const sending = send(ending).finally(() => inFlight.delete(sending))
      inFlight.add(sending)
      recorded = sending
      return sending
    }

    function watch(): void {
      if (wantsBody(settings, 'request')) requestTap ??= createBodyTap()
      if (settings.strict && !isHeld) {
        isHeld = true
        holdResponse(outgoing, (status) => record({ status, aborted: false }))
        // The tap must see the body before it is held.
        responseTap = undefined
      }
      const mayCreate = settings.resource && (incoming.method === 'POST' || settings.operation === 'create')
      if (mayCreate || settings.results || wantsBody(settings, 'response'))
        responseTap ??= tapResponse(outgoing)
    }

    // A body's events come from the socket, which is older than the request and has none of its context.
    const emitOnIncoming = incoming.emit
    incoming.emit = (name: string, ...args: unknown[]): boolean => {
      if (name === 'data') requestTap?.add(args[0])
      return runInScope(scope, () => Reflect.apply(emitOnIncoming, incoming, [name, ...args]))
    }
    guard(watch)
    guard(() => whenEnded(incoming, outgoing, record))

    return {
      enter: (work) => runInScope(scope, work),
      mark(mark) {
        const route = routeAuditOf(mark)
        if (route === false) state.skipped = true
        if (!route) return
        isMarked = true
        settings = { ...settings, ...route, mask: [...(settings.mask ?? []), ...(route.mask ?? [])] }
        guard(watch)
      },
      fail(error) {
        state.details.error ??= error
      },
    }
  }

  return { begin, counters, settled: () => Promise.all(inFlight) }
}
