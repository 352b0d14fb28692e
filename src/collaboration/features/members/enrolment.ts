// Puts this identity on record as a member. A writer signs in the document. A reader cannot, and so signs in the guest
// book: a second, small collaboration that all who have the read key can write, and that pinners keep like any other.
// Writers copy what they find there into the document.

import { toError } from '../../../errors.ts'
import { guestBookKeyring } from '../../../keys/derived-keys.ts'
import { sleep } from '../../../time/clock.ts'
import { Throttle } from '../../../time/throttle.ts'
import { Turns } from '../../../time/turns.ts'
import { RegisterReader, under } from './register.ts'
import { signEntry, signRoster } from './statements.ts'
import type { Register } from './register.ts'
import type { Entry } from './statements.ts'
import type { Keyring } from '../../../keys/keyring.ts'
import type { FeatureHost } from '../../feature.ts'
import type { Joiner } from '../../hooks.ts'
import type { Shared } from '../../shared.ts'
import type { About } from '../about/about.ts'

/** Any reader can make up identities, and must not be able to make the document or the work on it grow without end. */
const MAX_GUESTS = 1024
/** Guests are checked in slices of this much time, so that a flood of them stalls nothing else. */
const SLICE_MS = 10
const REVIEW_MS = 100

export interface GuestBook {
  readonly shared: Shared<'keyvalue'>
  readonly stopping: boolean
  save(): Promise<void>
  whenPinned(options: unknown): Promise<void>
  catchUp(signal?: AbortSignal): Promise<boolean>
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
  readonly #turns = new Turns()
  /** Set once the document is in this identity's library. */
  #joined: Joiner | undefined
  #isWatching = false
  #book: { id: string, opening: Promise<GuestBook | undefined>, open?: GuestBook } | undefined
  /** The entries that have been read in the guest book of these keys. */
  #guests = { id: '', entries: [] as Entry[] }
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
    return this.#reader.read(this.#about.all, this.#knownGuests)
  }

  /** Waits for what the replicas within reach have in the guest book. Resolves to false if there are none. */
  async catchUp (signal?: AbortSignal): Promise<boolean> {
    this.#isWatching = true
    return this.#turns.take('', async () => {
      // New links take a round trip, and so come after whatever a pinner has already sent for the document.
      if (this.#host.keyring.canWrite && this.#book?.open !== undefined) {
        this.#closeBook()
      }
      const isSynced = await (await this.#openBook())?.catchUp(signal)
      await this.#review()
      return isSynced === true
    })
  }

  recordRoster (): void {
    const { roster, keyring, access } = this.#host
    if (roster !== undefined && access === 'owner' && !this.#isStopped && this.#about.isWritable && this.#reader.roster(this.#about.get('roster')) === undefined) {
      this.#about.put('roster', signRoster(roster, keyring))
    }
  }

  readonly reviewSoon = (): void => {
    if (this.#joined !== undefined || this.#isWatching) {
      this.#soon.request()
    }
  }

  get #knownGuests (): Entry[] {
    return this.#guests.id === this.#host.keyring.verifier.id ? this.#guests.entries : []
  }

  readonly #report = (error: unknown): void => { this.#host.report(toError(error)) }

  async #review (): Promise<void> {
    if (this.#joined !== undefined) {
      this.recordRoster()
    }
    await Promise.all([this.#sign(), this.#isWatching && this.#readBook()])
  }

  async #readBook (): Promise<void> {
    const { clock } = this.#host
    this.onChange?.()
    await this.#openBook()
    const book = this.#book
    const guests: Entry[] = []
    let since = clock.now()
    for (const [id, value] of under('member/', book?.open?.shared.value() ?? {}).slice(0, MAX_GUESTS)) {
      guests.push(...[this.#reader.entry(value, id) ?? []].flat())
      if (Math.abs(clock.now() - since) > SLICE_MS) {
        await sleep(clock, 0)
        since = clock.now()
      }
      if (book !== this.#book) {
        return
      }
    }
    // An earlier reading may have had entries that a reader has overwritten since.
    this.#guests = { id: book?.id ?? '', entries: [...new Map([...this.#knownGuests, ...guests].map(entry => [entry.card.id, entry])).values()].slice(0, MAX_GUESTS) }
    const { entries, unrecorded } = this.register
    if (this.#joined !== undefined && !this.#isStopped && this.#about.isWritable) {
      unrecorded.slice(0, Math.max(0, MAX_GUESTS - entries.size + unrecorded.length)).forEach(({ card, bytes }) => { this.#about.put(`member/${card.id}`, bytes) })
    }
    this.onChange?.()
  }

  async #sign (): Promise<void> {
    const { identity, identities, keyring, access, roster, document: { authors } } = this.#host
    const [about, { id }] = [this.#about, identity.identity]
    if (this.#joined === undefined || access === 'none' || this.#isStopped || (keyring.canWrite && !about.isWritable)) {
      return
    }
    const { earlier } = this.#joined
    const others = [...identities.values()].filter(key => key.identity.id !== id)
    // Naming an earlier identity that this document has never known would tell its members more than they need.
    const isKnown = (other: string): boolean => roster?.has(other) === true || authors.cards.has(other) || about.get(`member/${other}`) !== undefined
    const held = { cameBy: others.filter(key => !earlier.includes(key.identity.id)), wasBefore: others.filter(key => earlier.includes(key.identity.id) && isKnown(key.identity.id)) }
    const purpose = String([keyring.verifier.id, access, this.#joined.profile?.time, held.cameBy.length, held.wasBefore.length])
    if (purpose === this.#signedFor) {
      return
    }
    this.#signedFor = purpose
    const key = `member/${id}`
    const recorded = this.#reader.entry(about.get(key), id)
    const profile = [this.#joined.profile, recorded?.profile].sort((a, b) => (b?.time ?? 0) - (a?.time ?? 0))[0]
    const bytes = signEntry(identity, keyring, profile, held, recorded)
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
    if (this.#book === undefined && !this.#isStopped && access !== 'none') {
      const book = this.#book = { id: keyring.verifier.id, opening: this.#closing.then(async () => this.#init.openGuestBook?.(guestBookKeyring(keyring))) }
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
