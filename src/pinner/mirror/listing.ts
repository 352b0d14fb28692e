import { PinServiceError } from '../../errors.ts'
import { PAGE_PINS } from './client.ts'
import type { PinServiceClient } from './client.ts'
import type { PinPage, RemotePin } from './responses.ts'

const TRIES = 6

export interface Listing {
  /** Pins of other apps too, if the service ignores the filter. */
  readonly pins: readonly RemotePin[]
  /** False if the service's own counts show that some pins could not be reached. */
  readonly isWhole: boolean
}

type ReadPage = (limit: number, before?: string) => Promise<PinPage>

/**
 * The app's pins that are in one of `states`. The specification pages by time, newest first. IPFS Cluster lists in
 * no order, so it cannot be paged, but it takes any limit. So a longer page is tried first.
 */
export async function listPins (client: PinServiceClient, states: ReadonlyArray<RemotePin['state']>, signal: AbortSignal): Promise<Listing> {
  const read: ReadPage = async (limit, before) => readPage(client, { status: states.join(), limit: String(limit), ...before === undefined ? {} : { before } }, signal)
  let limit = PAGE_PINS
  let page = await read(limit)
  // A full page is not taken for the last, in case the count is only that of the page.
  while (page.pins.length >= limit) {
    limit = Math.max(2 * limit, Math.ceil(page.count) + PAGE_PINS)
    const longer = await read(limit).catch((error: unknown) => error instanceof PinServiceError && error.reason === 'rejected' ? undefined : Promise.reject(error))
    if (longer === undefined || longer.pins.length <= page.pins.length) {
      return pageByTime(read, page, PAGE_PINS)
    }
    page = longer
  }
  return pageByTime(read, page, limit)
}

/** Not every service keeps its times unique, so each page starts with the last time of the one before. */
async function pageByTime (read: ReadPage, first: PinPage, firstLimit: number): Promise<Listing> {
  const found = new Map<string, RemotePin>()
  /** How many pins the page before said were beyond it. */
  let beyond = 0
  let hadNews = true
  let hasSkipped = false
  for (let page = first; ;) {
    const { count, pins } = page
    const hasNews = pins.some(({ requestId }) => !found.has(requestId))
    pins.forEach(pin => found.set(pin.requestId, pin))
    const isLast = count <= pins.length && pins.length < (page === first ? firstLimit : PAGE_PINS)
    const isStuck = !isLast && !hasNews && (!hadNews || pins.length === 0)
    hasSkipped ||= isStuck || count < beyond
    if (isLast || isStuck) {
      return { pins: [...found.values()], isWhole: !hasSkipped && found.size >= first.count }
    }
    const { created } = pins.reduce((oldest, pin) => Date.parse(pin.created) <= Date.parse(oldest.created) ? pin : oldest)
    beyond = count - pins.length
    hadNews = hasNews
    page = await read(PAGE_PINS, hasNews ? new Date(Date.parse(created) + 1).toISOString() : created)
  }
}

// The client does the waiting between tries.
async function readPage (client: PinServiceClient, filters: Parameters<PinServiceClient['list']>[0], signal: AbortSignal): Promise<PinPage> {
  for (let tries = 1; ; tries++) {
    try {
      return await client.list(filters, signal)
    } catch (error) {
      if (tries === TRIES || !(error instanceof PinServiceError && ['rate-limited', 'unavailable'].includes(error.reason))) {
        throw error
      }
    }
  }
}
