// Puts this identity on record as a member. A writer signs in the document. A reader cannot, and so signs in the guest
// book: a second, small collaboration that all who have the read key can write, and that pinners keep like any other.
// Writers copy what they find there into the document.

import { toError } from '../../../errors.ts'
import { guestBookKeyring } from '../../../keys/derived-keys.ts'
import { Throttle } from '../../../time/throttle.ts'
import { RegisterReader, rosterRecord } from './register.ts'
import { signEntry } from './statements.ts'
import type { Register } from './register.ts'
import type { Keyring } from '../../../keys/keyring.ts'
import type { FeatureHost } from '../../feature.ts'
import type { Joiner } from '../../hooks.ts'
import type { Shared } from '../../shared.ts'
import type { About } from '../about/about.ts'

/** Any reader can make up identities, and must not be able to make the document grow without end. */
const MAX_RECORDED = 1024
const REVIEW_MS = 100

export interface GuestBook {
  readonly shared: Shared<'keyvalue'>
  readonly stopping: boolean
  save(): Promise<void>
  whenPinned(options: unknown): Promise<void>
  catchUp(signal?: AbortSignal): Promise<unknown>
  stop(): Promise<void>
}

export interface EnrolmentInit {
  /** Resolves to undefined if the app is stopping. */
  openGuestBook?(keyring: Keyring): Promise<GuestBook | undefined>
}

export type EnrolmentHost = Pick<FeatureHost, 'document' | 'keyring' | 'roster' | 'access' | 'identity' | 'identities' | 'clock' | 'hooks' | 'report'>

export class Enrolment {
  /** Called when the register may have changed. */
  onChange: (() => void) | undefined
  readonly #host: EnrolmentHost
  readonly #about: About
  readonly #init: EnrolmentInit
  readonly #reader: RegisterReader
  readonly #soon: Throttle
  /** Set once the document is in this identity's library. */
  #joined: Joiner | undefined
  #isWatching = false
  #book: { id: string, opening: Promise<GuestBook | undefined>, open?: GuestBook } | undefined
  #closing: Promise<unknown> = Promise.resolve()
  /** What this identity's entry was last checked for. */
  #signedFor = ''
  #isStopped = false

  constructor (host: EnrolmentHost, about: About, init: EnrolmentInit) {
    this.#host = host
    this.#about = about
    this.#init = init
    this.#reader = new RegisterReader(host)
    this.#soon = new Throttle(host.clock, REVIEW_MS, () => { this.#review().catch(this.#report) })
    for (const hook of ['applied', 'members changed', 'peers reset'] as const) {
      host.hooks.on(hook, this.reviewSoon)
    }
    host.hooks.on('joined', (joiner, waitFor) => {
      this.#joined = joiner
      waitFor(this.#review())
    }).on('pinning', (options, waitFor) => {
      // A rotation ends the guest book, and this identity then signs the next.
      const book = host.keyring.canWrite ? undefined : this.#book?.open
      waitFor(Promise.resolve(book?.whenPinned(options)).catch(async (error: unknown) => book?.stopping === true || Promise.reject(error)))
    }).on('stopping', () => {
      this.#isStopped = true
      this.#soon.stop()
      this.#closeBook()
    }).on('finishing', waitFor => { waitFor(this.#closing) })
  }

  /** From the first call on, the guest book is kept open. */
  get register (): Register {
    if (!this.#isWatching) {
      this.#isWatching = true
      this.reviewSoon()
    }
    return this.#reader.read(this.#about.all, this.#book?.open?.shared.value() ?? {})
  }

  /** Waits for what the replicas within reach have in the guest book. */
  async catchUp (signal?: AbortSignal): Promise<void> {
    this.#isWatching = true
    await (await this.#openBook())?.catchUp(signal)
    await this.#review()
  }

  readonly reviewSoon = (): void => {
    if (this.#joined !== undefined || this.#isWatching) {
      this.#soon.request()
    }
  }

  readonly #report = (error: unknown): void => { this.#host.report(toError(error)) }

  async #review (): Promise<void> {
    const about = this.#about
    const { roster, keyring: { verifier } } = this.#host
    const canRecord = (): boolean => this.#joined !== undefined && !this.#isStopped && about.isWritable
    if (roster !== undefined && Object(about.get('roster')).collaborationId !== verifier.id && canRecord()) {
      about.put('roster', rosterRecord(verifier.id, roster))
    }
    const signing = this.#sign()
    if (this.#isWatching) {
      this.onChange?.()
      await this.#openBook()
      const { entries, unrecorded } = this.register
      unrecorded.slice(0, canRecord() ? Math.max(0, MAX_RECORDED - entries.size + unrecorded.length) : 0).forEach(({ card, bytes }) => { about.put(`member/${card.id}`, bytes) })
      this.onChange?.()
    }
    await signing
  }

  async #sign (): Promise<void> {
    const { identity, identities, keyring, access, roster, document: { authors } } = this.#host
    const [about, { id }] = [this.#about, identity.identity]
    if (this.#joined === undefined || access === 'none' || this.#isStopped || (keyring.canWrite && !about.isWritable)) {
      return
    }
    // Naming an earlier identity that this document has never known would tell its members more than they need.
    const held = [...identities].filter(([other]) => other !== id &&
      (this.#joined?.earlier.includes(other) === false || roster?.has(other) === true || authors.cards.has(other) || about.get(`member/${other}`) !== undefined))
    const purpose = String([keyring.verifier.id, access, this.#joined.profile?.time, held.map(([other]) => other)])
    if (purpose === this.#signedFor) {
      return
    }
    this.#signedFor = purpose
    const key = `member/${id}`
    const recorded = this.#reader.entry(about.get(key), id)
    const profile = [this.#joined.profile, recorded?.profile].sort((a, b) => (b?.time ?? 0) - (a?.time ?? 0))[0]
    const bytes = signEntry(identity, keyring, profile, held.map(([, key]) => key), recorded)
    const isNewTo = (value: unknown): boolean => {
      const entry = this.#reader.entry(bytes, id)
      return entry !== undefined && this.#reader.adds(entry, this.#reader.entry(value, id))
    }
    if (isNewTo(about.get(key)) && keyring.canWrite) {
      about.put(key, bytes)
    } else if (isNewTo(about.get(key))) {
      const book = await this.#openBook()
      if (book?.stopping === false && keyring === this.#host.keyring && isNewTo(book.shared.get(key))) {
        book.shared.put(key, bytes)
        await book.save()
      }
    }
  }

  async #openBook (): Promise<GuestBook | undefined> {
    const { keyring, access } = this.#host
    if (this.#book?.id !== keyring.verifier.id || access === 'none') {
      this.#closeBook()
    }
    if (this.#book === undefined && !this.#isStopped && access !== 'none' && this.#init.openGuestBook !== undefined) {
      const book = this.#book = { id: keyring.verifier.id, opening: this.#init.openGuestBook(guestBookKeyring(keyring)) }
      book.opening.then(open => {
        Object.assign(book, { open })
        open?.shared.on('state changed', this.reviewSoon)
      }, () => { this.#book = this.#book === book ? undefined : this.#book })
    }
    return this.#book?.opening
  }

  #closeBook (): void {
    this.#closing = Promise.all([this.#closing, this.#book?.opening.then(async book => book?.stop().catch(this.#report), () => {})])
    this.#book = undefined
  }
}
