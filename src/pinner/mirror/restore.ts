import { InvalidDataError, PeerBaseError, PinnerLimitError, PinServiceError, UnavailableError } from '../../errors.ts'
import { readArchive, verifierOfArchive } from '../../log/archive.ts'
import { Log } from '../../log/log.ts'
import { BlockFetcher } from '../../sync/block-fetcher.ts'
import { mergeArchive } from '../backup/merge.ts'
import { packStored } from '../backup/stored-archive.ts'
import { coverage } from './coverage.ts'
import { listWithProbe } from './probe.ts'
import type { Mirror } from './mirror.ts'
import type { RemotePin } from './responses.ts'
import type { Archive } from '../../log/archive.ts'
import type { Block } from '../../log/block.ts'
import type { CheckedArchive } from '../backup/merge.ts'
import type { CID } from 'multiformats/cid'

const RESTORED_AT_ONCE = 4
/** An archive is somewhat larger than its log, by the lengths of its records and its lists of links. */
const ARCHIVE_SLACK = { factor: 1.1, bytes: 64 * 1024 }

type AppPin = RemotePin & { id: string }

/** No node of the service answers, which would be so for every other pin too. */
class NobodyReachedError extends UnavailableError {}

/**
 * Merges every pin of the app, whatever state the service gives it: IPFS Cluster calls a sound pin failed while one
 * of its nodes is down. A pin that cannot be restored is reported, and does not keep the others from coming.
 */
export async function restore (mirror: Mirror, signal: AbortSignal): Promise<number> {
  const { client, logs: { init } } = mirror.parts
  const listing = await listWithProbe(mirror.parts, signal)
  const pins = listing.pins.filter((pin): pin is AppPin => pin.app === client.app && pin.id !== undefined)
  const restored = new Set<string>()
  const lacking = new Set<string>()
  const failures: Array<{ pin: AppPin, cause: Error }> = []
  await forEachAtOnce([...pins.filter(isFinished), ...pins.filter(pin => !isFinished(pin))], async pin => {
    try {
      await mirror.turns.take(pin.id, async () => restorePin(mirror, pin, signal)) || lacking.add(pin.id)
      restored.add(pin.id)
    } catch (cause) {
      signal.throwIfAborted()
      if (!(cause instanceof PeerBaseError)) {
        throw cause
      }
      const state = isFinished(pin) ? '' : `, which the service lists as ${pin.state},`
      const error = new PinServiceError('incomplete', `The pin ${pin.cid.toString()} of the collaboration ${pin.id}${state} was not restored in full. ${cause.message}`, { cause })
      if (cause instanceof NobodyReachedError && restored.size === 0) {
        throw isFinished(pin) ? cause : error
      }
      failures.push({ pin, cause })
      init.report(error)
    }
  })
  // Another pin of the same log may have brought what one lacked.
  for (const id of lacking) {
    const gap = (await packStored(init, id))?.gap
    gap && init.report(gap)
  }
  // A pinner that is lost in mid-pin leaves a request whose blocks the service never had.
  const missed = failures.filter(({ pin, cause }) => !(['queued', 'pinning'].includes(pin.state) && cause instanceof UnavailableError && restored.has(pin.id)))
  if (!listing.isWhole) {
    throw new PinServiceError('incomplete', 'The pinning service counts more pins than it lists: it does not page by time, more than a page of its pins have the same time, or some were deleted meanwhile')
  }
  if (missed.length > 0) {
    const [{ cause }] = missed
    throw new PinServiceError('incomplete', `${missed.length} of the service's pins could not be restored in full, and stay there. The rest were. The first: ${cause.message}`, { cause })
  }
  return restored.size
}

function isFinished ({ state }: RemotePin): boolean {
  return state === 'pinned'
}

/** After a step has thrown it starts no more, and waits for those under way. */
async function forEachAtOnce (pins: readonly AppPin[], step: (pin: AppPin) => Promise<void>): Promise<void> {
  // Leaving a loop over a generator ends it for the other workers too.
  const queue = (function * () { yield * pins })()
  const work = async (): Promise<void> => {
    for (const pin of queue) {
      await step(pin)
    }
  }
  for (const result of await Promise.allSettled(Array.from({ length: RESTORED_AT_ONCE }, work))) {
    if (result.status === 'rejected') {
      throw result.reason
    }
  }
}

/** Resolves to false if the pin was made without some of the blobs that its log holds. */
async function restorePin (mirror: Mirror, pin: AppPin, signal: AbortSignal): Promise<boolean> {
  const { logs, ledger } = mirror.parts
  const account = await ledger.read(pin.id)
  const known = account.pins.find(({ requestId }) => requestId === pin.requestId)
  const stored = known && await packStored(logs.init, pin.id)
  if (known !== undefined && stored !== undefined && await coverage(stored, known, logs.init.blocks, ledger) !== 'no') {
    return stored.gap === undefined
  }
  const checked = await fetchArchive(mirror, pin, signal)
  await mergeArchive(logs, checked)
  const { closing, blobs } = checked.archive
  const { frontier, holds } = logOf(checked.archive)
  // Only now that all of it is here does it become a pin that this pinner may let go.
  if (known === undefined) {
    const stage = isFinished(pin) ? 'pinned' : 'retired'
    account.pins.push({ stage, requestId: pin.requestId, cid: pin.cid.toString(), since: 0, isReplacement: false, heir: '', frontier, isClosed: closing !== undefined, blobs })
  }
  await ledger.write(pin.id, { ...account, mark: '' })
  mirror.changed(pin.id)
  return blobs.length >= holds.size
}

function logOf ({ snapshots, records }: Archive): Log {
  const log = new Log()
  snapshots.forEach(snapshot => log.addSnapshot(snapshot))
  log.addRecords(records)
  return log
}

async function fetchArchive ({ parts: { logs, delegates, settings: { timeoutMS } } }: Mirror, pin: AppPin, signal: AbortSignal): Promise<CheckedArchive> {
  const { network, clock, limits: { maxCollaborationBytes } } = logs.init
  const sources = (): string[] => {
    const peers = delegates.connected(pin.delegates)
    peers.length === 0 && delegates.dial(pin.delegates)
    return peers
  }
  delegates.dial(pin.delegates)
  const fetcher = new BlockFetcher({ network, clock, sources, timeoutMS })
  const get = async (cid: CID): Promise<Block> => fetcher.fetch(cid, signal).catch((error: unknown) => {
    throw error instanceof UnavailableError && delegates.connected(pin.delegates).length === 0
      ? new NobodyReachedError(`No IPFS node of the pinning service was reached in ${timeoutMS} ms. It names ${JSON.stringify(pin.delegates).slice(0, 500)}. Only TCP and websocket addresses can be dialled`)
      : error
  })
  const root = await get(pin.cid)
  const verifier = verifierOfArchive(root)
  if (verifier.id !== pin.id || verifier.descriptor.app !== logs.init.appName) {
    throw new InvalidDataError('It holds another collaboration than its meta says')
  }
  // The log is gathered in memory before its signatures can be checked.
  let room = maxCollaborationBytes * ARCHIVE_SLACK.factor + ARCHIVE_SLACK.bytes
  const archive = await readArchive(root, async cid => {
    const block = await get(cid)
    room -= block.bytes.length
    if (room < 0) {
      throw new PinnerLimitError(network.peerId, 'maxCollaborationBytes', logs.usage.refuse('maxCollaborationBytes').value)
    }
    return block
  })
  return { verifier, archive, get }
}
