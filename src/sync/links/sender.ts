// The half of a link that gives the peer what it lacks: records, news of them, and snapshots.
//
// Each writer's records go in order and without gaps. They are taken from the log only when the channel has room, so a
// slow peer costs no memory. No record goes while the peer does better to fetch a snapshot.

import { blocksOf } from '../../log/snapshot.ts'
import { advance, covers, seqOf } from '../../log/version.ts'
import { NOTHING_LACKING } from '../pinners/quota.ts'
import { MAX_OFFERS } from './messages.ts'
import { FRAGMENT_BYTES } from './wire.ts'
import type { MessageOf } from './messages.ts'
import type { Wire } from './wire.ts'
import type { WriterId } from '../../keys/writer-id.ts'
import type { Log } from '../../log/log.ts'
import type { LogRecord } from '../../log/record.ts'
import type { Snapshot } from '../../log/snapshot.ts'
import type { Version } from '../../log/version.ts'
import type { Lacking } from '../pinners/quota.ts'

/** Leaves room for the length prefixes, so that only a single large record is ever fragmented. */
const BATCH_BYTES = FRAGMENT_BYTES - 1024
/** From this size on a peer is told how much is coming, so that it can show progress. */
const LARGE_BACKLOG_BYTES = 64 * 1024

export class Sender {
  readonly #log: Log
  readonly #wire: Wire
  /** What the peer has, or has been sent. */
  readonly #sent = new Map<WriterId, number>()
  /** What the peer knows this replica to have. */
  readonly #told = new Map<WriterId, number>()
  /** The peer's wishes. A writer that it has not named is eager exactly while the link is pushing. */
  readonly #eager = new Map<WriterId, boolean>()
  readonly #unsent = new Set<WriterId>()
  readonly #untold = new Set<WriterId>()
  readonly #refused = new Set<string>()
  /** Whether the peer does better to fetch a given snapshot than to be sent the records in it. */
  readonly #shouldFetch = new Map<Snapshot, boolean>()
  /** In reverse, so that the next is popped. */
  #records: LogRecord[] = []
  #blocks: Array<MessageOf<'block'>> = []
  #pushing = false
  #alwaysEager = false
  #started = false
  #newsDue = false
  #offersDue: boolean
  /** At a pinner: what has reached its disk, and the peer has yet to be told of. */
  #storedDue: Map<WriterId, number> | undefined
  /** Its version at the handshake, until the peer has been told what is on its disk. */
  #shown: Version | undefined
  #lacking = NOTHING_LACKING
  #lackingTold = NOTHING_LACKING

  constructor (log: Log, wire: Wire) {
    this.#log = log
    this.#wire = wire
    this.#offersDue = log.snapshots.length > 0
    log.on('record', this.#onRecord).on('snapshot', this.#onSnapshot).on('trimmed', this.#onTrimmed)
  }

  stop (): void {
    this.#log.off('record', this.#onRecord).off('snapshot', this.#onSnapshot).off('trimmed', this.#onTrimmed)
  }

  get started (): boolean {
    return this.#started
  }

  /** Whether records are held back until the peer has fetched a snapshot. */
  get holding (): boolean {
    return this.#log.snapshots.some(snapshot => this.#peerShouldFetch(snapshot))
  }

  /** Whether the log has gained something that the peer does not know it to have. */
  hasNews (): boolean {
    for (const writer of this.#untold) {
      if (seqOf(this.#told, writer) < seqOf(this.#log.version, writer)) {
        return true
      }
      this.#untold.delete(writer)
    }
    return false
  }

  /** To be called once the peer's version is known. `shown` is what it knows of this replica's. */
  start (shown: Version): void {
    this.#started = true
    this.#shown = this.#storedDue && shown
    shown.forEach((seq, writer) => advance(this.#told, writer, seq))
    const bytes = this.#backlogBytes()
    if (bytes >= LARGE_BACKLOG_BYTES) {
      this.#wire.send({ type: 'backlog', bytes })
    }
    this.#reconsider(this.#log.version.keys())
  }

  setPushing (pushing: boolean): void {
    this.#pushing = pushing
    this.#reconsider(this.#log.version.keys())
  }

  setMode ({ eager, writers }: MessageOf<'mode'>): void {
    const known = writers.filter(writer => this.#log.version.has(writer))
    known.forEach(writer => this.#eager.set(writer, eager))
    this.#reconsider(known)
  }

  /** Sends everything from now on, whatever the peer asked for. */
  sendEverything (): void {
    this.#alwaysEager = true
    this.#reconsider(this.#log.version.keys())
  }

  /** `isKnown` if the peer need not be told that this replica has it too. */
  peerHas (writer: WriterId, seq: number, isKnown = false): void {
    if (isKnown) {
      advance(this.#told, writer, seq)
    }
    if (advance(this.#sent, writer, seq)) {
      this.#unsent.add(writer)
    }
  }

  /** For a pinner: all that is on its disk before the link starts, and after that what each write adds. It goes with the next `flush`. */
  noteStored (news: Version, lacking: Lacking): void {
    const due = this.#storedDue ??= new Map()
    news.forEach((seq, writer) => advance(due, writer, seq))
    this.#lacking = lacking
  }

  wanted ({ snapshot: cid, blocks: indexes }: MessageOf<'want'>): void {
    // A snapshot that has been trimmed gets no answer: the next offers tell the peer that it is gone.
    const snapshot = this.#log.snapshots.find(({ root }) => root.cid.equals(cid))
    const blocks = snapshot === undefined ? [] : blocksOf(snapshot)
    this.#blocks = indexes
      .filter(index => index < blocks.length)
      .map(index => ({ type: 'block' as const, snapshot: cid, index, bytes: blocks[index].bytes }))
      .reverse()
    this.flush()
  }

  refused ({ snapshot: cid }: MessageOf<'refuse'>): void {
    if (this.#log.snapshots.some(({ root }) => root.cid.equals(cid))) {
      this.#refused.add(cid.toString())
      this.flush()
    }
  }

  /** Tells the peer what the log has gained, which also acknowledges what the peer sent. */
  sendNews (): void {
    this.#newsDue = true
    if (this.#started && this.#wire.ready) {
      this.#sendNews()
    }
  }

  /** Sends until there is nothing left or the wire pushes back. */
  flush (): void {
    while (this.#started && this.#wire.ready) {
      if (!this.#sendNews() && !this.#sendStored() && !this.#sendOffers() && !this.#sendRecords() && !this.#sendBlock()) {
        return
      }
    }
  }

  #reconsider (writers: Iterable<WriterId>): void {
    for (const writer of writers) {
      this.#unsent.add(writer)
    }
    this.flush()
  }

  #backlogBytes (): number {
    const snapshots = this.#log.latestSnapshots.filter(snapshot => this.#peerShouldFetch(snapshot))
    const from = new Map(this.#sent)
    snapshots.forEach(({ version }) => { version.forEach((seq, writer) => advance(from, writer, seq)) })
    return [...snapshots.map(({ size }) => size), ...this.#log.recordsAfter(from).map(({ bytes }) => bytes.length)].reduce((sum, size) => sum + size, 0)
  }

  #isEager (writer: WriterId): boolean {
    return this.#alwaysEager || (this.#eager.get(writer) ?? this.#pushing)
  }

  #sendNews (): boolean {
    if (!this.#newsDue) {
      return false
    }
    const news = new Map<WriterId, number>()
    for (const writer of this.#untold) {
      const seq = seqOf(this.#log.version, writer)
      if (advance(this.#told, writer, seq)) {
        news.set(writer, seq)
      }
    }
    this.#newsDue = false
    this.#untold.clear()
    if (news.size > 0) {
      this.#wire.send({ type: 'have', news })
    }
    return true
  }

  #sendStored (): boolean {
    const [news, shown] = [this.#storedDue, this.#shown]
    if (news === undefined) {
      return false
    }
    this.#storedDue = this.#shown = undefined
    const [lacking, earlier] = [this.#lacking, this.#lackingTold]
    const lacksOthers = lacking.limit?.name !== earlier.limit?.name || !covers(lacking.from, earlier.from) || !covers(earlier.from, lacking.from)
    // First, so that no record counts as pinned before its blobs are known to be missing.
    if (lacksOthers) {
      this.#lackingTold = lacking
      this.#wire.send({ type: 'lacking', ...lacking })
    }
    if (shown !== undefined && this.#wire.version > 1) {
      const differing = [...shown.keys(), ...news.keys()].filter(writer => seqOf(shown, writer) !== seqOf(news, writer))
      this.#wire.send({ type: 'stored except', version: new Map(differing.map(writer => [writer, seqOf(news, writer)])) })
    } else if (shown !== undefined || news.size > 0 || lacksOthers) {
      this.#wire.send({ type: 'stored', news })
    }
    return true
  }

  #sendOffers (): boolean {
    if (!this.#offersDue) {
      return false
    }
    this.#offersDue = false
    const offers = this.#log.snapshots.slice(0, MAX_OFFERS).map(({ root, frontier }) => ({ cid: root.cid, frontier }))
    this.#wire.send({ type: 'offers', offers })
    return true
  }

  #sendRecords (): boolean {
    if (this.#records.length === 0) {
      if (this.#unsent.size === 0 || this.holding) {
        return false
      }
      this.#records = this.#log.recordsAfter(this.#sent, [...this.#unsent].filter(writer => this.#isEager(writer))).reverse()
      this.#unsent.clear()
    }
    const batch: Uint8Array[] = []
    let size = 0
    for (let next = this.#records.at(-1); next !== undefined; next = this.#records.at(-1)) {
      const { writer, seq, bytes } = next
      if (size > 0 && size + bytes.length > BATCH_BYTES) {
        break
      }
      this.#records.pop()
      // While the record was queued the peer may have got it elsewhere, or turned its writer lazy.
      if (seq === seqOf(this.#sent, writer) + 1 && this.#isEager(writer)) {
        this.#sent.set(writer, seq)
        advance(this.#told, writer, seq)
        batch.push(bytes)
        size += bytes.length
      }
    }
    if (batch.length > 0) {
      this.#wire.send({ type: 'records', records: batch })
    }
    return true
  }

  #sendBlock (): boolean {
    const block = this.#blocks.pop()
    if (block !== undefined) {
      this.#wire.send(block)
    }
    return block !== undefined
  }

  #peerShouldFetch (snapshot: Snapshot): boolean {
    if (this.#refused.has(snapshot.id) || covers(this.#sent, snapshot.frontier)) {
      return false
    }
    let verdict = this.#shouldFetch.get(snapshot)
    if (verdict === undefined) {
      const held = this.#log.recordsAfter(this.#sent).filter(({ writer, seq }) => seq <= seqOf(snapshot.version, writer))
      const lacking = [...snapshot.version].reduce((sum, [writer, seq]) => sum + Math.max(0, seq - seqOf(this.#sent, writer)), 0)
      // A full pinner has room for a snapshot that frees a blob, and none for the records that lead up to that.
      verdict = held.length < lacking || held.some(({ released }) => released.length > 0) || held.reduce((sum, record) => sum + record.bytes.length, 0) > snapshot.size
      this.#shouldFetch.set(snapshot, verdict)
    }
    return verdict
  }

  readonly #onRecord = ({ writer }: Pick<LogRecord, 'writer'>): void => {
    this.#unsent.add(writer)
    this.#untold.add(writer)
  }

  readonly #onSnapshot = ({ version }: Snapshot): void => {
    version.forEach((_, writer) => { this.#onRecord({ writer }) })
  }

  // It follows every snapshot, whether or not anything went.
  readonly #onTrimmed = (): void => {
    this.#offersDue = true
    this.#shouldFetch.clear()
  }
}
