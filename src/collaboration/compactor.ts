import { toError } from '../errors.ts'
import { advance } from '../log/version.ts'
import { Timer } from '../time/timer.ts'
import type { Document } from './document/document.ts'
import type { WriterId } from '../keys/writer-id.ts'
import type { Log } from '../log/log.ts'
import type { Clock } from '../time/clock.ts'

/** Records must weigh this share of the last snapshot, which keeps snapshot traffic in proportion to edits. */
const FAIR_SHARE = 0.5
/** A snapshot that is not due must shrink the log to this share of its size. */
const WORTHWHILE_SHARE = 0.75
const MAX_JITTER_TIMEOUTS = 10

export interface CompactorInit {
  readonly log: Log
  readonly document: Document
  readonly clock: Clock
  readonly maxDeltaRetention: number
  readonly deltaTrimTimeoutMS: number
  otherMembers(): number
  /** Seals and sends the local changes. The app's listeners may make more. */
  flush(): void
  report(error: Error): void
}

/** Takes snapshots, which is what lets every replica trim its log, those without keys included. */
export class Compactor {
  readonly #init: CompactorInit
  readonly #check: Timer
  readonly #turn: Timer
  /** Since the log last grew. Any stranger can pose as a pinner and say that it is full. */
  #triedShrinking = false

  constructor (init: CompactorInit) {
    const { clock, deltaTrimTimeoutMS } = init
    this.#init = init
    this.#turn = new Timer(clock, () => { this.compactIfDue() })
    // All writers find a snapshot due at much the same time. The first to take one spares the rest.
    this.#check = new Timer(clock, () => {
      if (this.#isDue()) {
        this.#turn.start(clock.random() * deltaTrimTimeoutMS * Math.min(init.otherMembers(), MAX_JITTER_TIMEOUTS))
      }
    })
  }

  logAdvanced (): void {
    this.#triedShrinking = false
    if (this.#init.document.canSnapshot) {
      this.#check.start(this.#init.deltaTrimTimeoutMS)
    }
  }

  compactIfDue (): void {
    if (this.#isDue()) {
      this.#compact(Infinity)
    }
  }

  /** For when a pinner is out of room: deleting content is too light a change to make a snapshot due. */
  compactIfSmaller (): void {
    const { log, document } = this.#init
    if (document.canSnapshot && !this.#triedShrinking && !log.hasSnapshotCovering(log.frontier)) {
      const freesBlobs = log.recordsSinceSnapshots.some(({ released }) => released.length > 0)
      this.#compact(freesBlobs ? Infinity : WORTHWHILE_SHARE * log.leastBytes())
      this.#triedShrinking = true
    }
  }

  stop (): void {
    this.#check.stop()
    this.#turn.stop()
  }

  #compact (maxBytes: number): void {
    const { log, document } = this.#init
    try {
      this.#init.flush()
      const snapshot = document.hasUnsealed ? undefined : document.snapshot(log)
      if (snapshot !== undefined && snapshot.size <= maxBytes) {
        log.addSnapshot(snapshot)
      }
    } catch (error) {
      this.stop()
      this.#init.report(toError(error))
    }
  }

  #isDue (): boolean {
    const { log, document, maxDeltaRetention } = this.#init
    const folded = new Map<WriterId, number>()
    let snapshotBytes = 0
    for (const { version, size } of log.latestSnapshots) {
      version.forEach((seq, writer) => advance(folded, writer, seq))
      snapshotBytes = Math.max(snapshotBytes, size)
    }
    let deltas = 0
    let bytes = 0
    for (const record of log.recordsAfter(folded)) {
      deltas += document.deltaCount(record)
      bytes += record.bytes.length
    }
    return document.canSnapshot && deltas > maxDeltaRetention && bytes >= FAIR_SHARE * snapshotBytes
  }
}
