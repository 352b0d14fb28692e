import { equalBytes } from '../../encoding/bytes.ts'
import { PinServiceError } from '../../errors.ts'
import { packStored, setAside } from '../backup/stored-archive.ts'
import { damageToEntry, isStored } from '../logs/stored-logs.ts'
import { coverage } from './coverage.ts'
import { claimOf, encodeAccount, isPinned, isRetired, isUnderWay, markOf } from './ledger.ts'
import { PIN_STATES } from './responses.ts'
import type { PinServiceClient } from './client.ts'
import type { Delegates } from './delegates.ts'
import type { Account, Ledger, OwnPin } from './ledger.ts'
import type { RemotePin } from './responses.ts'
import type { PinServiceSettings } from './settings.ts'
import type { StoredArchive } from '../backup/stored-archive.ts'
import type { PinnedLogs } from '../logs/pinned-logs.ts'
import type { CID } from 'multiformats/cid'

/** A pin that has taken this long is asked for afresh, with the pinner's present addresses. */
const STUCK_MS = 6 * 60 * 60 * 1000
/** The same for a pin that the service does not show, or that names only addresses which the pinner has left. */
const PATIENCE_IN_TIMEOUTS = 10
const MAX_RETIRED = 4

export interface MirrorParts {
  readonly logs: PinnedLogs
  readonly ledger: Ledger
  readonly client: PinServiceClient
  readonly delegates: Delegates
  readonly settings: PinServiceSettings
  offerBlocks(cids: readonly CID[]): void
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
 * step there, so a round that is cut off anywhere is made good by the next. A service in trouble may call a
 * sound pin failed or unknown, so no such answer deletes a pin: that takes an heir which it calls pinned in this round.
 */
export class Round {
  readonly #parts: MirrorParts
  readonly #id: string
  readonly #signal: AbortSignal
  readonly #account: Account
  /** The CIDs that may have a claim. */
  readonly #claimed: Set<string>
  /** What the service has said in this round. Undefined for a pin that it does not show. */
  readonly #answers = new Map<OwnPin | undefined, RemotePin | undefined>()
  #saved: Uint8Array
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
    // A catalog entry that is only damaged or lost must not cost the collaboration its backup.
    const isRemoved = !await isStored(this.#parts.logs.init.store, this.#id)
    account.mark = hasChanged ? '' : account.mark
    for (const pin of account.pins.filter(pin => isUnderWay(pin) || (isDoubted && !isRemoved && isPinned(pin)))) {
      await this.#ask(pin)
    }
    if (isRemoved) {
      // Deleting a request that the service does not show yet would do nothing.
      await this.#delete(account.pins.filter(pin => this.#answers.get(pin) !== undefined || !isUnderWay(pin)))
      return account.pins.length === 0 ? 'done' : 'waiting'
    }
    await this.#letGo()
    const pending = account.pins.filter(isUnderWay)
    if (!pending.every(pin => this.#isStuck(pin))) {
      return 'waiting'
    }
    pending.forEach(pin => { this.#retire(pin) })
    const outcome = account.mark === '' ? await this.#offer(pending.length > 0) : 'done'
    await this.#letGo()
    return outcome === 'done' && account.mark === '' ? 'waiting' : outcome
  }

  // Old origins count only once in a row, in case the service writes addresses in a form of its own.
  #isStuck (pin: OwnPin): boolean {
    const origins = this.#answers.get(pin)?.origins ?? []
    const hasMoved = origins.length > 0 && !origins.some(origin => this.#parts.delegates.origins.includes(origin))
    return this.#ageOf(pin) > (hasMoved && !pin.isReplacement ? this.#patienceMS : STUCK_MS)
  }

  #ageOf ({ since }: OwnPin): number {
    return Math.abs(this.#parts.logs.init.clock.now() - since)
  }

  get #patienceMS (): number {
    return this.#parts.settings.timeoutMS * PATIENCE_IN_TIMEOUTS
  }

  async #ask (pin: OwnPin): Promise<void> {
    await this.#note(pin, pin.requestId === '' ? await this.#find(pin) : await this.#parts.client.get(pin.requestId, this.#signal))
  }

  /** For a request whose answer never came. */
  async #find (pin: OwnPin): Promise<RemotePin | undefined> {
    const { pins } = await this.#parts.client.list({ cid: pin.cid, status: PIN_STATES.join(), limit: '100' }, this.#signal)
    const known = this.#account.pins.map(({ requestId }) => requestId)
    return pins.find(({ cid, id, requestId }) => cid.toString() === pin.cid && id === this.#id && !known.includes(requestId))
  }

  async #note (pin: OwnPin, remote: RemotePin | undefined): Promise<void> {
    const { client, delegates } = this.#parts
    const wasPinned = isPinned(pin)
    this.#answers.set(pin, remote)
    pin.requestId = remote?.requestId ?? pin.requestId
    if (remote === undefined) {
      // A service that takes its requests in batches does not show a new one at first.
      if (pin.stage !== 'pending' || this.#ageOf(pin) > this.#patienceMS) {
        this.#failure ??= pin.stage === 'pending' ? new PinServiceError('pin-failed', `The pinning service took a request to pin the collaboration ${this.#id}, and does not have it`) : undefined
        this.#retire(pin)
      }
    } else if (remote.state === 'pinned') {
      pin.stage = 'pinned'
    } else if (remote.state === 'failed') {
      this.#failure = new PinServiceError('pin-failed', `The pinning service ${wasPinned ? 'reports a failure of its finished pin of' : 'could not pin'} the collaboration ${this.#id}${client.quote(remote.details)}`)
      // Retries must not pile up without end. But where the CID is the request's id, an earlier finished pin may share it.
      const isSurplus = !wasPinned && pin.requestId !== pin.cid && this.#account.pins.filter(isRetired).length >= MAX_RETIRED
      this.#retire(pin)
      await this.#delete(isSurplus ? [pin] : [])
    } else if (wasPinned) {
      this.#retire(pin)
    } else {
      pin.stage = 'pending'
      delegates.dial(remote.delegates)
    }
  }

  /** Stops counting on a pin, so that the log is pinned again. */
  #retire (pin: OwnPin): void {
    if (this.#account.pins.some(other => other !== pin && isRetired(other) && other.cid === pin.cid && other.requestId === pin.requestId)) {
      this.#forget(pin)
    }
    pin.stage = 'retired'
    this.#account.mark = ''
  }

  /** Deletes the pins whose heir the service says is pinned now. Then it throws if one has failed, so that the next try waits. */
  async #letGo (): Promise<void> {
    const account = this.#account
    const heirOf = (pin: OwnPin): OwnPin | undefined => account.pins.find(other => other !== pin && isPinned(other) && other.cid === pin.heir)
    for (const heir of account.pins.map(heirOf)) {
      if (heir !== undefined && !this.#answers.has(heir)) {
        await this.#ask(heir)
      }
    }
    await this.#delete(account.pins.filter(pin => this.#answers.get(heirOf(pin))?.state === 'pinned'))
    if (this.#failure !== undefined) {
      throw this.#failure
    }
  }

  async #delete (pins: readonly OwnPin[]): Promise<void> {
    pins.forEach(pin => { pin.stage = 'retired' })
    await this.#save()
    for (const pin of pins) {
      const requestId = pin.requestId === '' ? (await this.#find(pin))?.requestId : pin.requestId
      // IPFS Cluster gives all requests for one CID the same id.
      if (requestId !== undefined && !this.#account.pins.some(other => other !== pin && other.requestId === requestId)) {
        await this.#parts.client.delete(requestId, this.#signal)
      }
      this.#forget(pin)
    }
  }

  async #offer (isReplacement: boolean): Promise<Outcome> {
    const { logs, ledger } = this.#parts
    const { init } = logs
    const account = this.#account
    const archive = await packStored(init, this.#id)
    if (archive === undefined) {
      const damage = await damageToEntry(logs, this.#id)
      return damage === undefined ? 'waiting' : Promise.reject(damage)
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
    if (same === undefined) {
      return this.#send(archive, mark, isReplacement)
    }
    account.mark = mark
    return mark === '' ? 'waiting' : 'done'
  }

  async #send (archive: StoredArchive, mark: string, isReplacement: boolean): Promise<Outcome> {
    const { logs: { init }, client, delegates } = this.#parts
    const { log, blobs } = archive
    const account = this.#account
    const cid = archive.root.toString()
    // The blobs of a finished pin stay at the service until this one is finished too, and so need no claim.
    const there = new Set(account.pins.filter(isPinned).flatMap(pin => pin.blobs))
    this.#claimed.add(cid)
    if (!await setAside(init.blocks, claimOf(this.#id, cid), { ...archive, blobs: blobs.filter(blob => !there.has(blob)) })) {
      return 'waiting'
    }
    // The service may still be at work on an earlier request for these blocks, which it had called failed.
    this.#parts.offerBlocks(archive.blocks.map(block => block.cid))
    const since = Math.max(0, Math.floor(init.clock.now()))
    const pin: OwnPin = { stage: 'sending', requestId: '', cid, since, isReplacement, heir: '', frontier: log.frontier, isClosed: log.closing !== undefined, blobs }
    account.pins.push(pin)
    await this.#save()
    const remote = await client.add({ id: this.#id, cid, origins: delegates.origins }, this.#signal).catch((error: unknown) => {
      // After any other failure the service may have taken the request.
      if (error instanceof PinServiceError && !['unavailable', 'invalid-response'].includes(error.reason)) {
        this.#forget(pin)
      }
      throw error
    })
    account.mark = mark
    await this.#note(pin, remote)
    return isPinned(pin) && mark !== '' ? 'done' : 'sent'
  }

  #forget (pin: OwnPin): void {
    this.#account.pins = this.#account.pins.filter(other => other !== pin)
  }

  /** The ledger goes first. A claim that a crash then leaves is freed by the next start. */
  async #save (): Promise<void> {
    const { ledger, logs } = this.#parts
    const bytes = encodeAccount(this.#account)
    if (!equalBytes(bytes, this.#saved)) {
      await ledger.write(this.#id, this.#account)
      this.#saved = bytes
    }
    for (const cid of this.#claimed) {
      if (!this.#account.pins.some(pin => pin.cid === cid && isUnderWay(pin))) {
        await logs.init.blocks.release(claimOf(this.#id, cid))
        this.#claimed.delete(cid)
      }
    }
  }
}
