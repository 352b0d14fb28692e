import { InvalidOptionError, NotOwnerError, quote, StoreError, toError, UnavailableError } from '../../errors.ts'
import { ownerCapability } from '../../keys/capability.ts'
import { GRANTED_ACCESS, sealGrants } from '../../keys/grants.ts'
import { publicKeyOfIdentity } from '../../keys/identity.ts'
import { Keyring } from '../../keys/keyring.ts'
import { randomBytes, SECRET_BYTES } from '../../keys/primitives.ts'
import { encodeStart, MAX_KEPT_IDENTITIES, sealClosing } from '../../log/closing.ts'
import { OptionReader } from '../../options.ts'
import { PEER_WAIT_MS } from '../../sync/sync-state.ts'
import { waitUntil } from '../../time/clock.ts'
import { notesOfClosing } from './notes.ts'
import type { Succession } from './succession.ts'
import type { GrantedAccess } from '../../keys/grants.ts'
import type { Keys } from '../../keys/keys.ts'
import type { Closing } from '../../log/closing.ts'
import type { Access } from '../signals/identities.ts'

export interface RotateKeysOptions {
  /** By identity id, who is to have the new keys, and with what power. `none` is as good as absent. The caller's own identity stays the owner. */
  keep: Readonly<Record<string, Access>> | ReadonlyMap<string, Access>
  /** Rotates without first catching up, as when a peer claims to have more and does not send it. */
  force?: boolean
}

/** Closes the log, and resolves to the new keys once the document is saved under them. */
export async function rotateKeys (succession: Succession, options: unknown): Promise<Required<Keys>> {
  const { lineage, document, init: { identity, clock, shelf, settings } } = succession
  const roster = readRoster(options).set(identity.identity.id, 'owner')
  const force = new OptionReader(options).flag('force')
  const epoch = lineage.tip
  succession.checkNotRevoked()
  if (epoch.keyring.capability.ownerSecret === undefined) {
    throw new NotOwnerError("Rotating keys takes the owner's key, from keys.generate() or keys.uriEncode(). A public collaboration has none")
  }
  if (roster.size > MAX_KEPT_IDENTITIES) {
    throw new InvalidOptionError(`The option keep may name at most ${MAX_KEPT_IDENTITIES} identities, the caller's included`)
  }
  const next = keysAfter(epoch.keyring)
  const checkStanding = (isStanding: boolean): void => {
    if (!isStanding) {
      throw succession.lossError()
    }
  }
  checkStanding(!succession.rotating)
  succession.rotating = true
  try {
    // What a removed writer has sent so far still counts, and it has no other way into the new log.
    const isLevel = await (force ? succession.moved.then(() => true) : succession.catchUp())
    const checkReady = (): void => {
      checkStanding(lineage.tip === epoch && !lineage.revoked)
      succession.checkCanSnapshot()
    }
    const unsaved = (cause: unknown): never => { throw new StoreError(`Could not save the rotation: ${toError(cause).message}. The keys have not changed`, { cause }) }
    checkReady()
    if (!isLevel) {
      throw new UnavailableError('Another replica has edits that have not reached this one, so the keys have not changed. Try again when it has synced, or pass force: true')
    }
    const { session } = succession
    session.flush()
    // The closing promises all this to the others, so it must outlast a crash.
    const start = encodeStart(session.log.frontier)
    await session.save().catch(unsaved)
    checkReady()
    // The new log starts with a snapshot. This one is only to show that the state can be encoded, and fits.
    session.flush()
    if (session.log.version.size > 0) {
      document.snapshot(session.log)
    }
    const closing = sealClosing(epoch.keyring, next.verifier.descriptor, sealGrants(epoch.keyring, next, roster, start))
    // This write is the rotation. After it the old keys lead to the new, whatever fails next.
    await (settings.storeStrategyName === 'memory' ? undefined : shelf.store.write(notesOfClosing(epoch.keyring, closing, next)))?.catch(unsaved)
    succession.hear(epoch, closing)
    await succession.moved
    // A failure is the background save's to report and to retry. The caller must get the keys all the same.
    await succession.save().catch(() => {})
    const { replica, log } = succession.session
    const goal = new Map(log.frontier)
    await waitUntil(clock, PEER_WAIT_MS, () => !succession.isSettled || epoch.closing?.hash !== closing.hash ||
      replica.pinners.all.every(peer => (replica.pinners.holds(peer, goal) || replica.pinners.refusalBy(peer) !== undefined) && (succession.signposts.areOn(peer) || succession.signposts.refusalBy(peer) !== undefined)))
    checkStanding(succession.stopping ? epoch.closing === undefined || epoch.closing.hash === closing.hash : lineage.line.some(({ id }) => id === next.verifier.id))
    return next.keys as Required<Keys>
  } finally {
    succession.rotating = false
  }
}

/** Ends the log of a rotation that lost. It keeps nobody, and brings the closing that won. */
export function voidingOf (loser: Keyring, winner: Closing): Closing {
  const next = keysAfter(loser)
  return sealClosing(loser, next.verifier.descriptor, sealGrants(loser, next, new Map()), winner.bytes)
}

function keysAfter ({ verifier: { descriptor: { app, name } } }: Keyring): Keyring {
  return new Keyring(app, name, ownerCapability(randomBytes(SECRET_BYTES)))
}

// Leaving `keep` out would remove everybody, so it must be given, even if empty.
function readRoster (given: unknown): Map<string, GrantedAccess> {
  const options = new OptionReader(given)
  const keep = options.get('keep')
  if (typeof keep !== 'object' || (!(keep instanceof Map) && Symbol.iterator in (keep as object)) || keep instanceof Promise) {
    throw options.invalid('keep', "an object such as { [identity.id]: 'write' }, or {} to keep nobody else")
  }
  const roster = new Map<string, GrantedAccess>()
  for (const [id, access] of keep instanceof Map ? keep : Object.entries(keep as object)) {
    publicKeyOfIdentity(String(id))
    if (GRANTED_ACCESS.includes(access)) {
      roster.set(id, access)
    } else if (access !== 'none') {
      throw options.invalid(`keep[${quote(id)}]`, `one of ${[...GRANTED_ACCESS, 'none'].map(quote).join(', ')}`, access ?? null)
    }
  }
  return roster
}
