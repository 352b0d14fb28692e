import { InvalidDataError, PeerBaseError, PinnerLimitError, PinServiceError, UnavailableError } from '../../errors.ts'
import { readArchive, verifierOfArchive } from '../../log/archive.ts'
import { BlockFetcher } from '../../sync/block-fetcher.ts'
import { mergeArchive } from '../merge.ts'
import { packStored } from '../stored-archive.ts'
import { contentsOf, coverage } from './coverage.ts'
import { listPinned } from './listing.ts'
import type { Mirror } from './mirror.ts'
import type { RemotePin } from './responses.ts'
import type { Block } from '../../log/block.ts'
import type { CheckedArchive } from '../merge.ts'
import type { CID } from 'multiformats/cid'

const RESTORED_AT_ONCE = 4
/** An archive is somewhat larger than its log, by the lengths of its records and its lists of links. */
const ARCHIVE_SLACK = { factor: 1.1, bytes: 64 * 1024 }

type AppPin = RemotePin & { id: string }

/** No node of the service answers, which would be so for every other pin too. */
class NobodyReachedError extends UnavailableError {}

/** Merges every finished pin of the app. One that fails is reported, and does not keep the others from coming. */
export async function restore (mirror: Mirror, signal: AbortSignal): Promise<number> {
  const { client, vault } = mirror.parts
  const pins = listPinned(client, signal)
  const restored = new Set<string>()
  const failed = { count: 0, first: undefined as Error | undefined }
  const work = async (): Promise<void> => {
    // Leaving the loop ends the listing for the other workers too.
    for await (const pin of pins) {
      try {
        await mirror.turns.take(pin.id, async () => restorePin(mirror, pin, signal))
        restored.add(pin.id)
      } catch (cause) {
        signal.throwIfAborted()
        if (!(cause instanceof PeerBaseError) || (cause instanceof NobodyReachedError && restored.size === 0)) {
          throw cause
        }
        failed.count++
        failed.first ??= cause
        vault.init.report(new PinServiceError('incomplete', `The pin ${pin.cid.toString()} of the collaboration ${pin.id} was not restored in full. ${cause.message}`, { cause }))
      }
    }
  }
  for (const result of await Promise.allSettled(Array.from({ length: RESTORED_AT_ONCE }, work))) {
    if (result.status === 'rejected') {
      throw result.reason
    }
  }
  if (failed.first !== undefined) {
    throw new PinServiceError('incomplete', `${failed.count} of the service's pins could not be restored in full, and stay there. The rest were. The first: ${failed.first.message}`, { cause: failed.first })
  }
  return restored.size
}

async function restorePin (mirror: Mirror, pin: AppPin, signal: AbortSignal): Promise<void> {
  const { vault, ledger } = mirror.parts
  const account = await ledger.read(pin.id)
  const known = account.pins.find(({ requestId }) => requestId === pin.requestId)
  const stored = known && await packStored(vault.init, pin.id)
  if (known !== undefined && stored !== undefined && await coverage(stored, known, vault.init.blocks, ledger) !== 'no') {
    return
  }
  const checked = await fetchArchive(mirror, pin, signal)
  await mergeArchive(vault, checked)
  // Only now that all of it is here does it become a pin that this pinner may let go.
  if (known === undefined) {
    account.pins.push({ ...contentsOf(checked.archive), stage: 'pinned', requestId: pin.requestId, cid: pin.cid.toString(), since: 0, isReplacement: false, heir: '' })
  }
  await ledger.write(pin.id, { ...account, mark: '' })
  mirror.changed(pin.id)
}

async function fetchArchive ({ parts: { vault, delegates }, settings: { timeoutMS } }: Mirror, pin: AppPin, signal: AbortSignal): Promise<CheckedArchive> {
  const { network, clock, limits: { maxCollaborationBytes } } = vault.init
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
  if (verifier.id !== pin.id || verifier.descriptor.app !== vault.init.appName) {
    throw new InvalidDataError('It holds another collaboration than its meta says')
  }
  // The log is gathered in memory before its signatures can be checked.
  let room = maxCollaborationBytes * ARCHIVE_SLACK.factor + ARCHIVE_SLACK.bytes
  const archive = await readArchive(root, async cid => {
    const block = await get(cid)
    room -= block.bytes.length
    if (room < 0) {
      throw new PinnerLimitError(network.peerId, 'maxCollaborationBytes', vault.usage.refuse('maxCollaborationBytes').value)
    }
    return block
  })
  return { verifier, archive, get }
}
