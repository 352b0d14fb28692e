import { PinServiceError } from '../../errors.ts'
import type { PinServiceClient } from './client.ts'
import type { PinPage, RemotePin } from './responses.ts'

const PAGE_PINS = 1000
const TRIES = 6

/**
 * Every finished pin of the app, newest first. `before` leaves out the time that it names, and not every service
 * keeps its times unique, so each page starts with the last time of the one before. It throws, at the end, if
 * the service's counts show that some pins could not be reached.
 */
export async function * listPinned (client: PinServiceClient, signal: AbortSignal): AsyncGenerator<RemotePin & { id: string }> {
  const seen = new Set<string>()
  let before: string | undefined
  /** How many pins the page before said were beyond it. */
  let beyond = 0
  let hadNews = true
  let hasSkipped = false
  for (;;) {
    const { count, pins } = await readPage(client, before, signal)
    const news = pins.filter(({ requestId }) => seen.size < seen.add(requestId).size)
    // A full page is not taken for the last, in case the count is only that of the page.
    const isLast = count <= pins.length && pins.length < PAGE_PINS
    const isStuck = !isLast && news.length === 0 && (!hadNews || pins.length === 0)
    hasSkipped ||= isStuck || count < beyond
    yield * news.flatMap(pin => pin.app === client.app && pin.id !== undefined && pin.state === 'pinned' ? [{ ...pin, id: pin.id }] : [])
    if (isLast || isStuck) {
      break
    }
    const { created } = pins.reduce((oldest, pin) => Date.parse(pin.created) <= Date.parse(oldest.created) ? pin : oldest)
    beyond = count - pins.length
    hadNews = news.length > 0
    before = hadNews ? new Date(Date.parse(created) + 1).toISOString() : created
  }
  if (hasSkipped) {
    throw new PinServiceError('incomplete', 'The pinning service counts more pins than it lists: it does not page by time, more than a page of its pins have the same time, or some were deleted meanwhile')
  }
}

// The client does the waiting between tries.
async function readPage (client: PinServiceClient, before: string | undefined, signal: AbortSignal): Promise<PinPage> {
  for (let tries = 1; ; tries++) {
    try {
      return await client.list({ status: 'pinned', limit: String(PAGE_PINS), ...before === undefined ? {} : { before } }, signal)
    } catch (error) {
      if (tries === TRIES || !(error instanceof PinServiceError && ['rate-limited', 'unavailable'].includes(error.reason))) {
        throw error
      }
    }
  }
}
