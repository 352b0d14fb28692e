import { equalBytes } from '../../encoding/bytes.ts'
import { PinServiceError } from '../../errors.ts'
import { catalogKey } from '../catalog.ts'
import { packStored, setAside } from '../stored-archive.ts'
import { coverage } from './coverage.ts'
import { claimOf, encodeAccount, isPinned, isUnderWay, markOf } from './ledger.ts'
import { PIN_STATES } from './responses.ts'
import type { PinServiceClient } from './client.ts'
import type { Delegates } from './delegates.ts'
import type { Account, Ledger, OwnPin } from './ledger.ts'
import type { RemotePin } from './responses.ts'
import type { StoredArchive } from '../stored-archive.ts'
import type { Vault } from '../vault.ts'

/** A pin that has taken this long is asked for afresh, with the pinner's present addresses. */
const STUCK_MS = 6 * 60 * 60 * 1000

export interface MirrorParts {
  readonly vault: Vault
  readonly ledger: Ledger
  readonly client: PinServiceClient
  readonly delegates: Delegates
}

export interface Occasion {
  hasChanged: boolean
  /** Whether to ask about finished pins too, because the service may have lost some. */
  isDoubted: boolean
}

/** 'sent' if it has just asked for a pin, and 'waiting' if there is more to do later. */
export type Outcome = 'done' | 'sent' | 'waiting'

/**
 * Takes one collaboration's pins as far as they can go without waiting. It starts from the ledger and writes each
 * step there, so a round that is cut off anywhere is made good by the next.
 */
export class Round {
  readonly #parts: MirrorParts
  readonly #id: string
  readonly #signal: AbortSignal
  readonly #account: Account
  /** The CIDs that may have a claim. */
  readonly #claimed: Set<string>
  #saved: Uint8Array
  #isQueued = false
  #failure: PinServiceError | undefined

  static async run (parts: MirrorParts, id: string, occasion: Occasion, signal: AbortSignal): Promise<Outcome> {
    const round = new Round(parts, id, await parts.ledger.read(id), signal)
    return round.#run(occasion).finally(async () => round.#save())
  }

  private constructor (parts: MirrorParts, id: string, account: Account, signal: AbortSignal) {
    this.#parts = parts
    this.#id = id
    this.#signal = signal
    this.#account = account
    this.#claimed = new Set(account.pins.filter(isUnderWay).map(({ cid }) => cid))
    this.#saved = encodeAccount(account)
  }

  async #run ({ hasChanged, isDoubted }: Occasion): Promise<Outcome> {
    const account = this.#account
    // By its key, because an entry that is only damaged must not cost the collaboration its backup.
    const isRemoved = await this.#parts.vault.init.store.get(catalogKey(this.#id)) === undefined
    account.mark = hasChanged ? '' : account.mark
    for (const pin of [...account.pins]) {
      if (pin.stage === 'sending') {
        await this.#find(pin)
      } else if (!isRemoved && (pin.stage === 'pending' || (isDoubted && isPinned(pin)))) {
        this.#note(pin, await this.#parts.client.get(pin.requestId, this.#signal))
      }
    }
    await this.#letGo(isRemoved)
    const pending = account.pins.find(isUnderWay)
    if (isRemoved) {
      return 'done'
    }
    if (pending !== undefined && !this.#shouldReplace(pending)) {
      return 'waiting'
    }
    const outcome = pending !== undefined || account.mark === '' ? await this.#offer(pending) : 'done'
    await this.#letGo(false)
    return outcome
  }

  // Only once in a row, and never while it is being fetched, or steady edits would keep any pin from finishing.
  #shouldReplace ({ since, isReplacement }: OwnPin): boolean {
    return (this.#account.mark === '' && this.#isQueued && !isReplacement) || Math.abs(this.#parts.vault.init.clock.now() - since) > STUCK_MS
  }

  /** For a request whose answer never came. */
  async #find (pin: OwnPin): Promise<void> {
    const { client } = this.#parts
    const { pins } = await client.list({ cid: pin.cid, status: PIN_STATES.join(), limit: '100' }, this.#signal)
    const known = this.#account.pins.map(({ requestId }) => requestId)
    this.#note(pin, pins.find(({ cid, id, requestId }) => cid.toString() === pin.cid && id === this.#id && !known.includes(requestId)))
  }

  #note (pin: OwnPin, remote: RemotePin | undefined): void {
    const { client, delegates } = this.#parts
    if (remote === undefined) {
      this.#forget(pin)
      // One that was replaced is gone, and the pin in its place is as good.
      this.#account.mark = this.#account.pins.some(isUnderWay) ? this.#account.mark : ''
      return
    }
    pin.requestId = remote.requestId
    if (remote.state === 'failed') {
      pin.stage = 'unwanted'
      this.#account.mark = ''
      this.#failure = new PinServiceError('pin-failed', `The pinning service could not pin the collaboration ${this.#id}${client.quote(remote.details)}`)
    } else if (remote.state === 'pinned') {
      pin.stage = 'pinned'
    } else {
      pin.stage = 'pending'
      this.#isQueued = remote.state === 'queued'
      delegates.dial(remote.delegates)
    }
  }

  /** Deletes the pins that are of no more use. Then it throws if one has failed, so that the next try waits. */
  async #letGo (all: boolean): Promise<void> {
    const { pins } = this.#account
    for (const pin of pins) {
      if (all || pins.some(other => other !== pin && isPinned(other) && other.cid === pin.heir)) {
        pin.stage = 'unwanted'
      }
    }
    await this.#save()
    for (const pin of pins.filter(({ stage }) => stage === 'unwanted')) {
      // IPFS Cluster gives all requests for one CID the same id.
      if (!pins.some(other => other.stage !== 'unwanted' && other.requestId === pin.requestId)) {
        await this.#parts.client.delete(pin.requestId, this.#signal)
      }
      this.#forget(pin)
    }
    if (this.#failure !== undefined && !all) {
      throw this.#failure
    }
  }

  async #offer (pending: OwnPin | undefined): Promise<Outcome> {
    const { vault: { init }, ledger } = this.#parts
    const account = this.#account
    account.mark = ''
    const archive = await packStored(init, this.#id)
    if (archive === undefined) {
      return pending === undefined ? 'done' : 'waiting'
    }
    archive.damage && init.report(archive.damage)
    const cid = archive.root.toString()
    const same = account.pins.find(pin => isPinned(pin) && pin.cid === cid)
    let mark = markOf(archive.entry)
    for (const pin of account.pins) {
      const covered = pin === same ? 'no' : await coverage(archive, pin, init.blocks, ledger)
      pin.heir = covered === 'yes' ? cid : ''
      mark = covered === 'soon' ? '' : mark
    }
    if (pending !== undefined && (pending.heir === '' || same !== undefined)) {
      return 'waiting'
    }
    if (same === undefined) {
      return this.#send(archive, mark, pending)
    }
    account.mark = mark
    return mark === '' ? 'waiting' : 'done'
  }

  async #send (archive: StoredArchive, mark: string, replaced: OwnPin | undefined): Promise<Outcome> {
    const { vault: { init }, client, delegates } = this.#parts
    const { log, blobs } = archive
    const account = this.#account
    const cid = archive.root.toString()
    // The blobs of a finished pin stay at the service until this one is finished too, and so need no claim.
    const there = new Set(account.pins.filter(isPinned).flatMap(pin => pin.blobs))
    this.#claimed.add(cid)
    if (!await setAside(init.blocks, claimOf(this.#id, cid), { ...archive, blobs: blobs.filter(blob => !there.has(blob)) })) {
      return 'waiting'
    }
    const since = Math.max(0, Math.floor(init.clock.now()))
    const pin: OwnPin = { stage: 'sending', requestId: '', cid, since, isReplacement: replaced !== undefined, heir: '', frontier: log.frontier, isClosed: log.closing !== undefined, blobs }
    account.pins.push(pin)
    await this.#save()
    const remote = await client.add({ id: this.#id, cid, origins: delegates.origins }, replaced?.requestId, this.#signal).catch((error: unknown) => {
      // After any other failure the service may have taken the request.
      if (error instanceof PinServiceError && !['unavailable', 'invalid-response'].includes(error.reason)) {
        this.#forget(pin)
      }
      throw error
    })
    this.#forget(replaced)
    account.mark = mark
    this.#note(pin, remote)
    return isPinned(pin) && mark !== '' ? 'done' : 'sent'
  }

  #forget (pin: OwnPin | undefined): void {
    this.#account.pins = this.#account.pins.filter(other => other !== pin)
  }

  /** The ledger goes first. A claim that a crash then leaves is freed by the next start. */
  async #save (): Promise<void> {
    const { ledger, vault } = this.#parts
    const bytes = encodeAccount(this.#account)
    if (!equalBytes(bytes, this.#saved)) {
      await ledger.write(this.#id, this.#account)
      this.#saved = bytes
    }
    for (const cid of this.#claimed) {
      if (!this.#account.pins.some(pin => pin.cid === cid && isUnderWay(pin))) {
        await vault.init.blocks.release(claimOf(this.#id, cid))
        this.#claimed.delete(cid)
      }
    }
  }
}
