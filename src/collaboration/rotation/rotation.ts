import { InvalidOptionError, NotOwnerError, quote, StoppedError, StoreError, toError, UnsupportedFormatError } from '../../errors.ts'
import { ownerCapability } from '../../keys/capability.ts'
import { GRANTED_ACCESS, sealGrants } from '../../keys/grants.ts'
import { publicKeyOfIdentity } from '../../keys/identity.ts'
import { Keyring } from '../../keys/keyring.ts'
import { randomBytes, SECRET_BYTES } from '../../keys/primitives.ts'
import { MAX_KEPT_IDENTITIES, sealClosing } from '../../log/closing.ts'
import { OptionReader } from '../../options.ts'
import { PEER_WAIT_MS } from '../../sync/replica.ts'
import { waitUntil } from '../../time/clock.ts'
import { notesOfClosing } from './notes.ts'
import type { Succession } from './succession.ts'
import type { GrantedAccess, Roster } from '../../keys/grants.ts'
import type { Keys } from '../../keys/keys.ts'
import type { Closing } from '../../log/closing.ts'
import type { Access } from '../signals/identities.ts'

export interface RotateKeysOptions {
  /** By identity id, who is to have the new keys, and with what power. `none` is as good as absent. The caller's own identity stays the owner. */
  keep: Readonly<Record<string, Access>> | ReadonlyMap<string, Access>
}

/** Closes the log, and resolves to the new keys once the document is saved under them. */
export async function rotateKeys (succession: Succession, options: unknown): Promise<Required<Keys>> {
  const { lineage, document, init: { identity, clock, shelf, settings } } = succession
  const roster = readRoster(options).set(identity.identity.id, 'owner')
  const epoch = lineage.tip
  succession.checkNotRevoked()
  if (epoch.keyring.capability.ownerSecret === undefined) {
    throw new NotOwnerError("Rotating keys takes the owner's key, from keys.generate() or keys.uriEncode(). A public collaboration has none")
  }
  if (roster.size > MAX_KEPT_IDENTITIES) {
    throw new InvalidOptionError(`The option keep may name at most ${MAX_KEPT_IDENTITIES} identities, the caller's included`)
  }
  const { closing, next } = close(epoch.keyring, roster)
  const checkStanding = (isStanding: boolean): void => {
    if (!isStanding) {
      throw succession.lossError()
    }
  }
  checkStanding(!succession.rotating)
  succession.rotating = true
  try {
    // What a removed writer has sent so far still counts, and it has no other way into the new log.
    await succession.moved
    await succession.session.replica.catchUp()
    checkStanding(lineage.tip === epoch && !lineage.revoked)
    if (succession.stopping) {
      throw new StoppedError('The collaboration was stopped before its keys were rotated')
    }
    if (!document.canSnapshot) {
      throw new UnsupportedFormatError('The document holds changes from a newer release of peer-base, which a rotation from here would drop')
    }
    // This write is the rotation. After it the old keys lead to the new, whatever fails next.
    await (settings.storeStrategyName === 'memory' ? undefined : shelf.store.write(notesOfClosing(epoch.keyring, closing, next)))?.catch((cause: unknown) => {
      throw new StoreError(`Could not save the rotation: ${toError(cause).message}. The keys have not changed`, { cause })
    })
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
  return close(loser, new Map(), winner.bytes).closing
}

function close (old: Keyring, roster: Roster, winner?: Uint8Array): { closing: Closing, next: Keyring } {
  const { app, name } = old.verifier.descriptor
  const next = new Keyring(app, name, ownerCapability(randomBytes(SECRET_BYTES)))
  return { closing: sealClosing(old, next.verifier.descriptor, sealGrants(old, next, roster), winner), next }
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
