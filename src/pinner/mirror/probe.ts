import * as raw from 'multiformats/codecs/raw'
import { PinServiceError, toError } from '../../errors.ts'
import { createBlock } from '../../log/block.ts'
import { backoff } from '../../time/clock.ts'
import { sleep } from './client.ts'
import { listPins } from './listing.ts'
import { PIN_STATES } from './responses.ts'
import type { Listing } from './listing.ts'
import type { MirrorParts } from './round.ts'

const DOUBT = 'The pinning service lists no pins, which is also what IPFS Cluster does while an IPFS node is down'

/**
 * The app's pins in every state. An empty list may be a fault of the service, so it is not believed until the
 * service lists a probe: a request that is made for the purpose, and deleted again.
 */
export async function listWithProbe ({ client, logs, settings: { timeoutMS, pollIntervalMS } }: MirrorParts, signal: AbortSignal): Promise<Listing> {
  const { clock } = logs.init
  let listing = await listPins(client, PIN_STATES, signal)
  if (listing.pins.length > 0 || !listing.isWhole) {
    return listing
  }
  const cid = createBlock(raw.code, new TextEncoder().encode(`peer-base probe ${client.app}`)).cid.toString()
  const probe = await client.add({ id: 'probe', cid, origins: [] }, signal).catch((cause: unknown) => {
    signal.throwIfAborted()
    throw new PinServiceError('incomplete', `${DOUBT}, and a request to test its list failed. ${toError(cause).message}`, { cause })
  })
  try {
    const end = performance.now() + timeoutMS
    for (let tries = 1; (listing = await listPins(client, PIN_STATES, signal)).pins.length === 0; tries++) {
      if (performance.now() > end) {
        throw new PinServiceError('incomplete', `${DOUBT}. In ${timeoutMS} ms it has not listed a new request either. Try again when it is working`)
      }
      await sleep(clock, backoff(clock, tries, pollIntervalMS, timeoutMS / 4), signal)
    }
    return listing
  } finally {
    await client.delete(probe.requestId, signal).catch((error: unknown) => { signal.aborted || logs.init.report(toError(error)) })
  }
}
