import { EventEmitter } from 'eventemitter3'
import { AccessRevokedError, quote, ReadOnlyError, RotationLostError, StoppedError, toError, UnsupportedFormatError } from '../../errors.ts'
import { accessOf } from '../../keys/capability.ts'
import { checkClosing } from '../../log/closing.ts'
import { detached } from '../../sync/network.ts'
import { waitUntil } from '../../time/clock.ts'
import { Timer } from '../../time/timer.ts'
import { enter, findLog } from '../load.ts'
import { Session } from '../session.ts'
import { Leftovers } from './leftovers.ts'
import { voidingOf } from './rotation.ts'
import { Signposts } from './signposts.ts'
import type { Epoch, Lineage } from './lineage.ts'
import type { Closing } from '../../log/closing.ts'
import type { Extent } from '../../log/extent.ts'
import type { Changes } from '../../store/key-value-store.ts'
import type { ReplicaEvents } from '../../sync/replica.ts'
import type { Document } from '../document/document.ts'
import type { LoadInit } from '../load.ts'
import type { Loaded, SessionListener } from '../session.ts'
import type { Access } from '../signals/identities.ts'

const RETRY_MS = 5000

const PASSED_ON = [
  'members changed', 'member arrived', 'roles changed', 'progress', 'signal', 'pinners changed', 'acknowledged', 'received'
] as const satisfies Array<keyof ReplicaEvents>

export interface SuccessionEvents extends Pick<ReplicaEvents, typeof PASSED_ON[number]> {
  /** The session has been cut off, or another has taken its place. All that was known of peers is void. */
  switched: []
  'synced changed': []
}

export interface SuccessionListener extends SessionListener {
  keysChanged(): void
  revoked(): void
  /** Edits came too late for the old log. The document has dropped them, if it could. */
  tooLate(isRebuilt: boolean): void
  /** Another object in this app is under the tip's keys already, if this resolves to true. It then has all that this one had. */
  yieldTo(tip: Epoch): Promise<boolean> | undefined
}

/** The sessions of one opening of a collaboration, one for each epoch in turn. It outlasts them, and passes on their events. */
export class Succession extends EventEmitter<SuccessionEvents> {
  readonly init: LoadInit
  readonly lineage: Lineage
  readonly document: Document
  readonly signposts: Signposts
  readonly leftovers: Leftovers
  session: Session
  /** While `rotateKeys` runs, it is what tells the owner of a loss. */
  rotating = false
  readonly #listener: SuccessionListener
  readonly #retry: Timer
  /** The session's. */
  #epoch: Epoch
  #connected: boolean
  #toldRevoked: boolean
  #synced = false
  #unsaved: Changes = new Map()
  #moving: Promise<unknown> = Promise.resolve()
  #retiring: Promise<unknown> = Promise.resolve()
  #stopping: Promise<void> | undefined

  constructor (init: LoadInit, loaded: Loaded, listener: SuccessionListener) {
    super()
    this.init = init
    this.lineage = init.lineage
    this.document = loaded.document
    this.#listener = listener
    this.#retry = new Timer(init.clock, () => { this.#moveInTurn() })
    this.#epoch = this.lineage.tip
    this.#toldRevoked = this.lineage.revoked
    this.#connected = !this.lineage.revoked
    this.session = this.#begin(loaded)
    this.leftovers = new Leftovers(this, {
      report: error => { listener.report(error) },
      changed: () => { this.#review() },
      rollBack: () => { listener.tooLate(this.document.rebuild(this.session.log)) }
    })
    this.signposts = new Signposts({
      ...init,
      heard: (epoch, closing) => { this.hear(epoch, closing) },
      accept: (epoch, channel) => this.leftovers.accept(epoch, channel),
      changed: () => {
        this.#review()
        this.emit('pinners changed')
      }
    })
    this.signposts.update()
  }

  get access (): Access {
    return this.lineage.revoked ? 'none' : accessOf(this.lineage.tip.keyring.capability)
  }

  /** Whether the session is under the tip's keys, and may reach others. */
  get isSettled (): boolean {
    return this.#connected && this.#stopping === undefined
  }

  /** Whether the document has caught up with the replicas within reach, and with what pinners have in its closed logs. */
  get synced (): boolean {
    return this.#synced && this.session.replica.synced
  }

  /** Of all that the document holds, which around a rotation is more than the log does. */
  get extent (): Extent {
    return this.document.extentWith(this.session.log)
  }

  get stopping (): boolean {
    return this.#stopping !== undefined
  }

  /** Resolves once what has been heard so far has been acted on. */
  get moved (): Promise<unknown> {
    return this.#moving
  }

  checkNotRevoked (): void {
    if (this.lineage.revoked) {
      throw new AccessRevokedError(`The keys of the collaboration ${this.#name} have been rotated, and this identity was not kept`)
    }
  }

  /** Throws unless a local change may be made now. */
  checkWritable (): void {
    if (!this.#connected) {
      this.checkNotRevoked()
      if (!this.lineage.tip.keyring.canWrite) {
        throw new ReadOnlyError(`The keys of the collaboration ${this.#name} have been rotated, and this identity was kept as a reader`)
      }
    }
    this.session.checkWritable()
  }

  /** Throws unless a snapshot from here would hold the whole document. */
  checkCanSnapshot (): void {
    if (this.stopping) {
      throw new StoppedError(`The collaboration ${this.#name} has been stopped`)
    }
    this.checkWritable()
    this.document.checkNoneHeldBack()
    if (!this.document.canSnapshot) {
      throw new UnsupportedFormatError(`The collaboration ${this.#name} holds changes from a newer release of peer-base, which a snapshot from here would drop`)
    }
  }

  /** Waits for what the replicas within reach have, in closed logs too. Resolves to false if the document is known to be left short. */
  async catchUp (signal?: AbortSignal): Promise<boolean> {
    await this.moved
    const { replica } = this.session
    const isLevel = await replica.catchUp(signal)
    await waitUntil(this.init.clock, Infinity, () => !replica.synced || signal?.aborted === true || !this.leftovers.isPending || this.leftovers.isStuck)
    signal?.throwIfAborted()
    return isLevel && !this.leftovers.lacksEverything
  }

  /** Takes a closing that the owner of `epoch` signed. From this call on, nothing goes out under keys that it has ended. */
  hear (epoch: Epoch, closing: Closing): void {
    if (closing.winner.length === 0) {
      this.#close(epoch, closing)
      return
    }
    // The winner comes first, or one that it keeps would be told that it had been removed.
    void Promise.allSettled(this.lineage.line.map(async earlier => { this.#close(earlier, await checkClosing(closing.winner, earlier.keyring.verifier)) }))
      .then(() => { this.#close(epoch, closing) })
  }

  async save (): Promise<void> {
    await this.#retiring
    await this.session.save()
  }

  /** Always ends the session. Rejects if the last save failed. */
  async stop (): Promise<void> {
    this.#retry.stop()
    this.leftovers.stop()
    this.#stopping ??= Promise.all([this.session.stop(), this.signposts.handOver(), this.#retiring].map(async step => step.then(() => undefined, toError))).then(([failure]) => {
      this.signposts.stop()
      if (failure !== undefined) {
        throw failure
      }
    })
    return this.#stopping
  }

  get #name (): string {
    return quote(this.#epoch.keyring.verifier.descriptor.name)
  }

  #begin (loaded: Loaded): Session {
    const epoch = this.#epoch
    const session = new Session({ ...this.init, network: this.#connected ? this.init.network : detached(this.init.network) }, loaded, this.#listener)
    for (const event of PASSED_ON) {
      session.replica.on(event, (...args: unknown[]) => (this as EventEmitter).emit(event, ...args))
    }
    session.replica.on('closing', closing => { this.hear(epoch, closing) })
    for (const event of ['synced changed', 'received', 'pinners changed'] as const) {
      session.replica.on(event, () => { this.#review() })
    }
    return session
  }

  #close (epoch: Epoch, closing: Closing): void {
    const { lineage } = this
    const { tip: earlierTip } = lineage
    const notes = lineage.close(epoch, closing)
    if (notes === undefined) {
      return
    }
    const isLoser = !lineage.line.includes(earlierTip) && accessOf(earlierTip.keyring.capability) === 'owner'
    // Those who came in by the losing keys know of no earlier log, and would go on in that one for ever.
    const voidings = lineage.deadEnds.filter(({ keyring }) => accessOf(keyring.capability) === 'owner')
      .flatMap(lost => [...lineage.close(lost, voidingOf(lost.keyring, lineage.winnerOver(lost) ?? closing)) ?? []])
    this.#unsaved = new Map([...this.#unsaved, ...notes, ...voidings])
    this.session.attach(this.#unsaved)
    if (this.#connected && (lineage.tip !== this.#epoch || lineage.revoked)) {
      this.#connected = false
      this.#synced = false
      this.leftovers.restart()
      this.session.replica.stop(this.#epoch.closing)
      this.emit('switched')
    }
    // One that is stopping only saves what it has heard, and moves on at its next opening.
    if (!this.stopping) {
      this.signposts.update(epoch)
      this.#moveInTurn()
    }
    if (isLoser && !this.rotating) {
      this.#listener.report(this.lossError())
    }
  }

  lossError (): RotationLostError {
    return new RotationLostError(`Another rotation of the keys of ${this.#name} was made at the same time, and stands. Check who it kept, and rotate again if need be`)
  }

  #moveInTurn (): void {
    this.#moving = this.#moving.then(async () => this.#move()).catch((error: unknown) => {
      this.#retry.start(RETRY_MS)
      this.#listener.report(toError(error))
    })
  }

  async #move (): Promise<void> {
    const { lineage } = this
    const { tip } = lineage
    const unsaved = this.#unsaved
    const isOutdated = (): boolean => this.stopping || this.#connected || lineage.tip !== tip
    // The app may replace its link on hearing of the new keys, so the way back to the old log is saved first.
    await this.session.save().then(() => { this.#unsaved = this.#unsaved === unsaved ? new Map() : this.#unsaved }, (error: unknown) => { this.#listener.report(toError(error)) })
    const found = isOutdated() || lineage.revoked ? undefined : await findLog(this.init, tip)
    if (isOutdated()) {
      return
    }
    if (lineage.revoked) {
      if (!this.#toldRevoked) {
        this.#toldRevoked = true
        this.#listener.revoked()
      }
      return
    }
    const yielding = this.#listener.yieldTo(tip)
    if (yielding !== undefined) {
      return await yielding ? undefined : this.#move()
    }
    const { id } = this.#epoch
    // A reader's document rests on the old log, so what could not be written there goes with the next save.
    this.#retiring = Promise.all([this.#retiring, this.session.retire().catch((error: unknown) => {
      this.session.attach(this.init.shelf.unwritten.get(id) ?? new Map())
      this.#listener.report(toError(error))
    })])
    this.document.include(this.session.log)
    this.#epoch = tip
    this.#connected = true
    this.#toldRevoked = false
    this.session = this.#begin(enter(this.init, this.document, tip, found, error => { this.#listener.report(error) }))
    this.session.attach(this.#unsaved)
    this.session.secure()
    this.emit('switched')
    this.#listener.holdsChanged()
    this.#listener.received()
    this.#listener.keysChanged()
  }

  #review (): void {
    this.leftovers.review()
    const wasSynced = this.#synced
    this.#synced = this.session.replica.synced && !this.leftovers.lacksEverything && (wasSynced || !this.leftovers.isPending)
    if (this.#synced !== wasSynced) {
      this.emit('synced changed')
    }
  }
}
