import { advance, seqOf } from './version.ts'
import type { Hold, Holds } from './holds.ts'
import type { LogRecord } from './record.ts'
import type { Frontier, Version } from './version.ts'
import type { WriterId } from '../keys/writer-id.ts'

/** How far a log or a snapshot reaches, and all else that can be known of it without keys. */
export interface Extent {
  readonly version: Version
  readonly frontier: Frontier
  readonly holds: Holds
}

/** The join of the extents and records that it is given. Versions run on through a rotation, so they may be of several logs. */
export class GrowingExtent implements Extent {
  readonly version = new Map<WriterId, number>()
  readonly frontier = new Map<WriterId, number>()
  readonly holds = new Map<string, Hold>()
  /** Goes up when `holds` changes. */
  holdChanges = 0

  constructor (...extents: Array<Extent | undefined>) {
    extents.forEach(extent => extent && this.join(extent))
  }

  /** The record must follow what is here. */
  append ({ writer, seq, frontier, held, released }: LogRecord): void {
    for (const [other, otherSeq] of frontier) {
      if (seqOf(this.frontier, other) <= otherSeq) {
        this.frontier.delete(other)
      }
    }
    this.frontier.set(writer, seq)
    this.version.set(writer, seq)
    held.forEach(blob => this.holds.has(blob) || this.holds.set(blob, { writer, seq }))
    released.forEach(blob => this.holds.delete(blob))
    this.holdChanges += held.length + released.length
  }

  // A record stays in the frontier, and a hold stays, unless the other side has seen it and has moved on.
  join ({ version, frontier, holds }: Extent): void {
    for (const [blob, { writer, seq }] of this.holds) {
      if (seqOf(version, writer) >= seq && !holds.has(blob)) {
        this.holds.delete(blob)
        this.holdChanges++
      }
    }
    for (const [blob, hold] of holds) {
      if (hold.seq > seqOf(this.version, hold.writer)) {
        this.holds.set(blob, hold)
        this.holdChanges++
      }
    }
    for (const [writer, seq] of this.frontier) {
      if (seqOf(version, writer) >= seq && frontier.get(writer) !== seq) {
        this.frontier.delete(writer)
      }
    }
    for (const [writer, seq] of frontier) {
      if (seq > seqOf(this.version, writer)) {
        this.frontier.set(writer, seq)
      }
    }
    for (const [writer, seq] of version) {
      advance(this.version, writer, seq)
    }
  }
}
