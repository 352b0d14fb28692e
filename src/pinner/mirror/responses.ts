import { CID } from 'multiformats/cid'
import { PinServiceError } from '../../errors.ts'

export const PIN_STATES = ['queued', 'pinning', 'pinned', 'failed'] as const
export const APP_META = 'peer-base-app'
export const ID_META = 'peer-base-id'
export const MAX_REQUEST_ID_LENGTH = 1024
/** The specification's bound on origins and on delegates. */
export const MAX_ADDRESSES = 20

/** What is used of the API's `PinStatus`. */
export interface RemotePin {
  readonly requestId: string
  readonly state: typeof PIN_STATES[number]
  readonly created: string
  readonly cid: CID
  /** From its `meta`. Undefined for a pin that no pinner made. */
  readonly app: string | undefined
  readonly id: string | undefined
  readonly origins: readonly string[]
  readonly delegates: readonly string[]
  readonly details: string | undefined
}

export interface PinPage {
  /** Of all that match, on this page or not. */
  readonly count: number
  readonly pins: readonly RemotePin[]
}

/** Undefined for what is not JSON. */
export function parseJson (bytes: Uint8Array): unknown {
  try {
    return JSON.parse(new TextDecoder().decode(bytes))
  } catch {
    return undefined
  }
}

export function parsePin (json: unknown): RemotePin {
  const requestId = textAt(json, 'requestid') ?? ''
  const state = PIN_STATES.find(name => name === at(json, 'status'))
  const created = textAt(json, 'created') ?? ''
  // A request id becomes part of a URL, where dots alone would name another path.
  if (!/^[ -~]+$/.test(requestId) || /^\.\.?$/.test(requestId) || requestId.length > MAX_REQUEST_ID_LENGTH || state === undefined || Number.isNaN(Date.parse(created))) {
    throw invalidResponse('a pin without a valid requestid, status or time')
  }
  return {
    requestId,
    state,
    created,
    cid: parseCid(textAt(json, 'pin', 'cid')),
    app: textAt(json, 'pin', 'meta', APP_META),
    id: /^[0-9a-f]{64}$/.exec(textAt(json, 'pin', 'meta', ID_META) ?? '')?.[0],
    origins: addressesAt(json, 'pin', 'origins'),
    delegates: addressesAt(json, 'delegates'),
    details: textAt(json, 'info', 'status_details')
  }
}

export function parsePage (json: unknown): PinPage {
  const count = at(json, 'count')
  // Services written in Go give null for an empty list.
  const results = at(json, 'results') ?? []
  if (typeof count !== 'number' || !Array.isArray(results)) {
    throw invalidResponse('something other than a list of pins')
  }
  return { count, pins: results.map(parsePin) }
}

/** What a `Failure` says, if it is one. */
export function parseFailure (json: unknown): string {
  return [textAt(json, 'error', 'reason') ?? textAt(json, 'error'), textAt(json, 'error', 'details')].filter(Boolean).join(': ')
}

export function invalidResponse (what: string): PinServiceError {
  return new PinServiceError('invalid-response', `The pinning service answered with ${what}. Check that its URL is that of a Pinning Service API`)
}

function parseCid (text = ''): CID {
  try {
    return CID.parse(text.slice(0, 256))
  } catch {
    throw invalidResponse('a pin without a valid CID')
  }
}

function at (json: unknown, ...path: string[]): unknown {
  return path.reduce((value, name) => (value as Record<string, unknown> | null | undefined)?.[name], json)
}

function addressesAt (json: unknown, ...path: string[]): string[] {
  const value = at(json, ...path)
  return Array.isArray(value) ? value.filter(address => typeof address === 'string').slice(0, MAX_ADDRESSES) : []
}

function textAt (json: unknown, ...path: string[]): string | undefined {
  const value = at(json, ...path)
  return typeof value === 'string' ? value : undefined
}
