import { PinServiceError, toError } from '../../errors.ts'
import { backoff } from '../../time/clock.ts'
import { Timer } from '../../time/timer.ts'
import { Turns } from '../../time/turns.ts'
import { catalogEntries, findEntry } from '../logs/catalog.ts'
import { unlistedLogs } from '../logs/stored-logs.ts'
import { Tasks } from '../tasks.ts'
import { LAST_WAIT_MS, PinServiceClient, sleep } from './client.ts'
import { isPinned, markOf } from './ledger.ts'
import { listPins } from './listing.ts'
import { Round } from './round.ts'
import type { MirrorParts, Occasion } from './round.ts'
import type { CatalogEntry } from '../logs/catalog.ts'
import type { PinServiceStatus } from '../types.ts'

const ROUNDS_AT_ONCE = 4
/** A survey of the catalog adds no more while this many collaborations are on their way. */
const SURVEYED_AT_ONCE = 64
const SURVEY_INTERVAL_MS = 24 * 60 * 60 * 1000

/** A collaboration that the service is behind on. One that is up to date has none. */
interface Job {
  occasion: Occasion
  readonly debounce: Timer
  readonly next: Timer
  isRunning: boolean
  isSurveyed: boolean
  polls: number
  failures: number
  error?: Error
}

/** Keeps a pinning service up to date with a pinner's logs. It decides when each collaboration has a `Round`. */
export class Mirror {
  readonly parts: MirrorParts
  /** By id, for whatever writes to the ledger. */
  readonly turns = new Turns()
  readonly #tasks = new Tasks()
  readonly #jobs = new Map<string, Job>()
  readonly #ready = new Set<string>()
  /** By reason, when a failure was last reported. */
  readonly #reported = new Map<string, number>()
  #running = 0
  #failures = 0
  #isSurveying = true
  #surveyError: Error | undefined

  constructor (parts: Omit<MirrorParts, 'client'>) {
    const { logs, settings } = parts
    this.parts = { ...parts, client: new PinServiceClient(settings, logs.init.appName, logs.init.clock) }
    logs.on('saved', this.#onSaved).on('removed', this.#onRemoved)
    // It ends only by being stopped.
    this.#tasks.run(undefined, async signal => this.#keepSurveying(signal)).catch(() => {})
  }

  get status (): PinServiceStatus {
    const errors = [this.#surveyError, ...[...this.#jobs.values()].map(({ error }) => error)]
    return {
      url: this.parts.settings.url,
      pinned: this.parts.ledger.pinned,
      waiting: this.#jobs.size,
      upToDate: !this.#isSurveying && this.#jobs.size === 0,
      failures: this.#failures,
      error: errors.findLast(error => error instanceof PinServiceError)
    }
  }

  /** The collaboration is packed again once its changes have had time to gather. */
  changed (id: string): void {
    if (!this.#tasks.stopped) {
      this.#jobFor(id).debounce.start(this.parts.settings.debounceMS)
    }
  }

  async stop (): Promise<void> {
    this.parts.logs.off('saved', this.#onSaved).off('removed', this.#onRemoved)
    this.#ready.clear()
    this.#jobs.forEach(({ debounce, next }) => { [debounce, next].forEach(timer => { timer.stop() }) })
    await this.#tasks.stop()
  }

  readonly #onSaved = ({ id }: CatalogEntry): void => { this.changed(id) }

  readonly #onRemoved = (id: string): void => {
    this.#jobFor(id).debounce.cancel()
    this.#enqueue(id)
  }

  #jobFor (id: string): Job {
    const { clock } = this.parts.logs.init
    const job: Job = this.#jobs.get(id) ?? {
      occasion: { hasChanged: false, isDoubted: false },
      debounce: new Timer(clock, () => {
        job.occasion.hasChanged = true
        // Edits do not cut short the wait after a failure.
        if (job.error === undefined || !job.next.waiting) {
          this.#enqueue(id)
        }
      }),
      next: new Timer(clock, () => { this.#enqueue(id) }),
      isRunning: false,
      isSurveyed: false,
      polls: 0,
      failures: 0
    }
    this.#jobs.set(id, job)
    return job
  }

  #enqueue (id: string): void {
    this.#ready.add(id)
    this.#startRounds()
  }

  #startRounds (): void {
    for (const id of this.#ready) {
      if (this.#running === ROUNDS_AT_ONCE || this.#tasks.stopped) {
        return
      }
      const job = this.#jobFor(id)
      if (!job.isRunning) {
        this.#ready.delete(id)
        void this.#tasks.run(undefined, async signal => this.#round(id, job, signal))
      }
    }
  }

  async #round (id: string, job: Job, signal: AbortSignal): Promise<void> {
    const { occasion } = job
    const wait = (times: number): void => { job.next.start(backoff(this.parts.logs.init.clock, times, this.parts.settings.pollIntervalMS, LAST_WAIT_MS)) }
    job.occasion = { hasChanged: false, isDoubted: false }
    job.next.cancel()
    job.isRunning = true
    this.#running++
    try {
      const outcome = await this.turns.take(id, async () => Round.run(this.parts, id, occasion, signal))
      job.polls = outcome === 'waiting' ? job.polls + 1 : 1
      if (outcome === 'done') {
        job.failures = 0
        job.error = undefined
      } else {
        wait(job.polls)
      }
    } catch (error) {
      job.occasion.hasChanged ||= occasion.hasChanged
      job.occasion.isDoubted ||= occasion.isDoubted
      job.error = this.#fail(error)
      // One that fails for a reason of its own must not hold up the survey of the rest.
      job.isSurveyed &&= error instanceof PinServiceError && !['pin-failed', 'rejected'].includes(error.reason)
      wait(++job.failures)
    }
    job.isRunning = false
    this.#running--
    if (!job.next.waiting && !job.debounce.waiting && !this.#ready.has(id)) {
      this.#jobs.delete(id)
    }
    this.#startRounds()
  }

  // An outage fails every collaboration again and again, and is told only now and then.
  #fail (thrown: unknown): Error {
    const error = toError(thrown)
    const reason = error instanceof PinServiceError ? error.reason : error.name
    if (!this.#tasks.stopped) {
      this.#failures++
      if (performance.now() - (this.#reported.get(reason) ?? -Infinity) > LAST_WAIT_MS) {
        this.#reported.set(reason, performance.now())
        this.parts.logs.init.report(error)
      }
    }
    return error
  }

  async #keepSurveying (signal: AbortSignal): Promise<void> {
    const { clock } = this.parts.logs.init
    for (let failures = 0; ;) {
      try {
        await this.#survey(signal)
        this.#isSurveying = false
        failures = 0
      } catch (error) {
        this.#surveyError = this.#fail(error)
        failures++
      }
      await sleep(clock, failures === 0 ? SURVEY_INTERVAL_MS : backoff(clock, failures, this.parts.settings.pollIntervalMS, LAST_WAIT_MS), signal)
    }
  }

  /** Finds what changed, was removed or was left unfinished while nothing was mirroring, and what the service has lost. */
  async #survey (signal: AbortSignal): Promise<void> {
    const { logs, ledger } = this.parts
    const { store, clock, appName } = logs.init
    const listed = await this.#listFinished(signal)
    this.#surveyError = undefined
    const add = async (id: string, hasChanged: boolean, isDoubted = false): Promise<void> => {
      while ([...this.#jobs.values()].filter(({ isSurveyed }) => isSurveyed).length >= SURVEYED_AT_ONCE) {
        await sleep(clock, this.parts.settings.pollIntervalMS, signal)
      }
      signal.throwIfAborted()
      const job = this.#jobFor(id)
      job.isSurveyed = true
      job.occasion = { hasChanged: job.occasion.hasChanged || hasChanged, isDoubted: job.occasion.isDoubted || isDoubted }
      this.#enqueue(id)
    }
    for await (const [id, { pins }] of ledger.accounts()) {
      signal.throwIfAborted()
      const isDoubted = pins.some(pin => isPinned(pin) && !listed.has(pin.requestId))
      await (isDoubted || !pins.every(isPinned) || pins.length > 1 || await findEntry(store, id) === undefined ? add(id, false, isDoubted) : undefined)
    }
    for await (const entry of catalogEntries(store)) {
      signal.throwIfAborted()
      const isBehind = entry.descriptor.app === appName && (await ledger.read(entry.id)).mark !== markOf(entry)
      await (isBehind && this.#jobs.get(entry.id)?.debounce.waiting !== true ? add(entry.id, true) : undefined)
    }
    for await (const id of unlistedLogs(store)) {
      await add(id, true)
    }
  }

  /** The request ids of the finished pins. A count would not do, because the pins of others could hide a loss. */
  async #listFinished (signal: AbortSignal): Promise<Set<string>> {
    const { client, ledger } = this.parts
    const expected = ledger.pinned
    // This small request shows at once whether the token works.
    const first = await client.list({ status: 'pinned', limit: '1' }, signal)
    const { pins } = expected > 0 && first.count > first.pins.length ? await listPins(client, ['pinned'], signal) : first
    return new Set(pins.filter(({ state }) => state === 'pinned').map(({ requestId }) => requestId))
  }
}
