import { concatBytes } from '../../encoding/bytes.ts'
import { PinServiceError, toError } from '../../errors.ts'
import { backoff } from '../../time/clock.ts'
import { APP_META, ID_META, invalidResponse, parseFailure, parseJson, parsePage, parsePin } from './responses.ts'
import type { PinPage, RemotePin } from './responses.ts'
import type { PinServiceSettings } from './settings.ts'
import type { PinServiceReason } from '../../errors.ts'
import type { Clock } from '../../time/clock.ts'

/** The most that the specification lets a client ask for at once. */
export const PAGE_PINS = 1000
/** Room for a full page of pins, each with all its origins and delegates. */
const PAGE_BYTES = 16 * 1024 * 1024
const MAX_PAGES_IN_RESPONSE = 16
const MAX_QUOTED_LENGTH = 300
const MAX_RETRY_AFTER_MS = 24 * 60 * 60 * 1000
export const LAST_WAIT_MS = 5 * 60 * 1000

const REFUSALS: Record<number, [PinServiceReason, string]> = {
  401: ['unauthorized', 'does not accept the token'],
  402: ['insufficient-funds', 'wants more funds or quota'],
  403: ['forbidden', 'does not let the token do this'],
  408: ['unavailable', 'is not working'],
  409: ['insufficient-funds', 'wants more funds or quota'],
  429: ['rate-limited', 'is getting too many requests']
}

interface Call {
  readonly method: 'GET' | 'POST' | 'DELETE'
  readonly path: string
  readonly body?: object
  /** Whether 404 is an answer, and not a failure. */
  readonly mayBeGone?: boolean
  readonly maxBytes?: number
}

/** The IPFS Pinning Service API, for one app. After a failure that is not one pin's own, every request waits. */
export class PinServiceClient {
  readonly app: string
  readonly #settings: PinServiceSettings
  readonly #clock: Clock
  #failures = 0
  #pausedUntil = 0

  constructor (settings: PinServiceSettings, app: string, clock: Clock) {
    this.#settings = settings
    this.app = app
    this.#clock = clock
  }

  /** The API's replace call is never used: it drops the old pin at once, and IPFS Cluster keeps that pin's origins. */
  async add ({ id, cid, origins }: { id: string, cid: string, origins: string[] }, signal: AbortSignal): Promise<RemotePin> {
    const body = { cid, name: `peer-base-${id}`, origins, meta: { [APP_META]: this.app, [ID_META]: id } }
    return parsePin(await this.#call({ method: 'POST', path: '', body }, signal))
  }

  async get (requestId: string, signal: AbortSignal): Promise<RemotePin | undefined> {
    const json = await this.#call({ method: 'GET', path: pathOf(requestId), mayBeGone: true }, signal)
    return json === GONE ? undefined : parsePin(json)
  }

  async delete (requestId: string, signal: AbortSignal): Promise<void> {
    await this.#call({ method: 'DELETE', path: pathOf(requestId), mayBeGone: true }, signal)
  }

  /** A service may ignore a filter, so the caller checks what it gets. */
  async list (filters: { limit: string } & Record<string, string>, signal: AbortSignal): Promise<PinPage> {
    const query = Object.entries({ ...filters, meta: JSON.stringify({ [APP_META]: this.app }) }).map(([name, value]) => `${name}=${encodeURIComponent(value)}`)
    const maxBytes = PAGE_BYTES * Math.min(Math.ceil(Number(filters.limit) / PAGE_PINS), MAX_PAGES_IN_RESPONSE)
    return parsePage(await this.#call({ method: 'GET', path: `?${query.join('&')}`, maxBytes }, signal))
  }

  /** The service's own words, fit for a message. It may echo the token. */
  quote (words = ''): string {
    return words === '' ? '' : `: ${JSON.stringify(words.replaceAll(this.#settings.token, '[token]').slice(0, MAX_QUOTED_LENGTH))}`
  }

  async #call (call: Call, signal: AbortSignal): Promise<unknown> {
    while (performance.now() < this.#pausedUntil) {
      await sleep(this.#clock, this.#pausedUntil - performance.now(), signal)
    }
    const { response: { ok, status, headers }, json } = await this.#exchange(call, signal)
    if (ok || (status === 404 && call.mayBeGone === true)) {
      this.#failures = 0
      return ok ? json : GONE
    }
    const [reason, what] = REFUSALS[status] ?? (status >= 500 ? REFUSALS[408] : ['rejected', status < 400 ? 'redirects, and the token is not sent on' : 'refused a request'])
    if (reason !== 'rejected') {
      this.#pause(headers.get('retry-after'))
    }
    throw new PinServiceError(reason, `The pinning service at ${this.#settings.url} ${what} (HTTP ${status})${this.quote(parseFailure(json))}`)
  }

  async #exchange ({ method, path, body, maxBytes = PAGE_BYTES }: Call, signal: AbortSignal): Promise<{ response: Response, json: unknown }> {
    const { url, token, timeoutMS } = this.#settings
    const request = new AbortController()
    const abort = (): void => { request.abort() }
    signal.throwIfAborted()
    signal.addEventListener('abort', abort)
    const cancelTimeout = this.#clock.after(timeoutMS, abort)
    try {
      const headers = { authorization: `Bearer ${token}`, accept: 'application/json', ...body && { 'content-type': 'application/json' } }
      const response = await fetch(`${url}/pins${path}`, { method, headers, body: body && JSON.stringify(body), redirect: 'manual', signal: request.signal })
      return { response, json: parseJson(await readBody(response, maxBytes)) }
    } catch (error) {
      signal.throwIfAborted()
      this.#pause(null)
      const why = request.signal.aborted ? ` in ${timeoutMS} ms` : this.quote(toError(toError(error).cause ?? error).message)
      throw error instanceof PinServiceError ? error : new PinServiceError('unavailable', `The pinning service at ${url} did not answer${why}`)
    } finally {
      cancelTimeout()
      signal.removeEventListener('abort', abort)
      abort()
    }
  }

  #pause (retryAfter: string | null): void {
    const now = performance.now()
    const askedMS = /^\d+$/.test(retryAfter ?? '') ? Number(retryAfter) * 1000 : Date.parse(retryAfter ?? '') - this.#clock.now()
    // Requests that were under way together fail together, and count once.
    this.#failures += Number(now >= this.#pausedUntil)
    const ownMS = backoff(this.#clock, this.#failures, this.#settings.pollIntervalMS, LAST_WAIT_MS)
    this.#pausedUntil = Math.max(this.#pausedUntil, now + Math.max(ownMS, Math.min(askedMS || 0, MAX_RETRY_AFTER_MS)))
  }
}

const GONE = Symbol('gone')

export async function sleep (clock: Clock, delayMS: number, signal: AbortSignal): Promise<void> {
  signal.throwIfAborted()
  await new Promise<void>(resolve => {
    const wake = (): void => {
      cancel()
      signal.removeEventListener('abort', wake)
      resolve()
    }
    const cancel = clock.after(delayMS, wake)
    signal.addEventListener('abort', wake)
  })
  signal.throwIfAborted()
}

function pathOf (requestId: string): string {
  return `/${encodeURIComponent(requestId)}`
}

async function readBody ({ body }: Response, maxBytes: number): Promise<Uint8Array> {
  const chunks: Uint8Array[] = []
  let length = 0
  for await (const chunk of (body ?? []) as AsyncIterable<Uint8Array>) {
    length += chunk.length
    if (length > maxBytes) {
      throw invalidResponse(`more than ${maxBytes} bytes`)
    }
    chunks.push(chunk)
  }
  return concatBytes(chunks)
}
