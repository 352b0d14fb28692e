import { CID } from 'multiformats/cid'
import { ByteReader } from '../../encoding/byte-reader.ts'
import { ByteWriter } from '../../encoding/byte-writer.ts'
import { InvalidDataError } from '../../errors.ts'
import { WRITER_ID_BYTES } from '../../keys/writer-id.ts'
import { MAX_WRITERS } from '../../limits.ts'
import { BLOCK_BYTES, MAX_SNAPSHOT_BYTES } from '../../log/snapshot.ts'
import { DIGEST_BYTES, readVersion, writeVersion } from '../../log/version.ts'
import { MAX_MEMBERS, MAX_PEER_ID_BYTES, SESSION_BYTES } from '../../membership/report.ts'
import { BUCKET_HASH_BYTES, MAX_BUCKETS } from './version-summary.ts'
import type { WriterId } from '../../keys/writer-id.ts'
import type { Frontier, Version } from '../../log/version.ts'
import type { Lacking, Limit } from '../pinners/quota.ts'

const FORMAT = 1

export const MESSAGE_HASH_BYTES = 16
export const MAX_RESUMABLE = 4
export const MAX_OFFERS = 1024
const MAX_BLOCKS = MAX_SNAPSHOT_BYTES / BLOCK_BYTES + 1

export interface Offer {
  readonly cid: CID
  readonly frontier: Frontier
}

/** How much of a large message arrived before an earlier link broke. */
export interface ResumePoint {
  readonly hash: string
  readonly offset: number
}

/** A member of a room, with its signed report. One that has gone has its farewell here, or nothing. */
export interface Seat {
  readonly peer: string
  readonly isPresent: boolean
  readonly report: Uint8Array
}

/** Blocks are numbered within their snapshot: 0 is the root, and the leaves follow. */
export type Message =
  | { type: 'hello', introduction: Uint8Array, digest: Uint8Array, pushing: boolean, resume: readonly ResumePoint[] }
  | { type: 'bye', farewell: Uint8Array }
  | { type: 'pushing', pushing: boolean }
  | { type: 'version', version: Version }
  | { type: 'have', news: Version }
  | { type: 'mode', eager: boolean, writers: readonly WriterId[] }
  | { type: 'records', records: readonly Uint8Array[] }
  | { type: 'offers', offers: readonly Offer[] }
  | { type: 'want', snapshot: CID, blocks: readonly number[] }
  | { type: 'block', snapshot: CID, index: number, bytes: Uint8Array }
  | { type: 'refuse', snapshot: CID }
  | { type: 'fragment', hash: string, size: number, offset: number, bytes: Uint8Array }
  | { type: 'stored', news: Version }
  | { type: 'limit', name: string, value: number }
  | { type: 'backlog', bytes: number }
  | { type: 'members', report: Uint8Array }
  | { type: 'signal', bytes: Uint8Array }
  | { type: 'signals have', news: Version }
  | { type: 'signals mode', eager: boolean, streams: Version }
  | { type: 'closing', closing: Uint8Array }
  | { type: 'notice', introduction: Uint8Array, closing: Uint8Array }
  | { type: 'closed', closing: Uint8Array, frontier: Frontier }
  | { type: 'lacking' } & Lacking
  | { type: 'summary', hashes: readonly string[] }
  | { type: 'differences', buckets: readonly number[], version: Version }
  | { type: 'stored except', version: Version }
  | { type: 'join', introduction: Uint8Array, session: string, report: Uint8Array }
  | { type: 'roster', hasOutsiders: boolean, isWhole: boolean, seats: readonly Seat[] }
  | { type: 'report', peer: string, report: Uint8Array }
  | { type: 'wake' }
  | { type: 'receipt', peer: string, number: number, frontier: Frontier }

export type MessageOf<Type extends Message['type']> = Extract<Message, { type: Type }>

interface Codec<Type extends Message['type']> {
  write(out: ByteWriter, message: MessageOf<Type>): unknown
  read(reader: ByteReader): Omit<MessageOf<Type>, 'type'>
}

const NEWS = {
  write: (out: ByteWriter, { news }: { news: Version }) => writeVersion(out, news),
  read: (reader: ByteReader) => ({ news: readVersion(reader) })
}

const VERSION = {
  write: (out: ByteWriter, { version }: { version: Version }) => writeVersion(out, version),
  read: (reader: ByteReader) => ({ version: readVersion(reader) })
}

const LIMIT = {
  write: (out: ByteWriter, { name, value }: Limit) => out.string(name).uint(value),
  // The name ends up in an error message.
  read: (reader: ByteReader) => ({ name: reader.string(64).replace(/\W/g, '_'), value: reader.uint() })
}

// A message's tag is its place in this table.
const CODECS: { [Type in Message['type']]: Codec<Type> } = {
  hello: {
    write: (out, { introduction, digest, pushing, resume }) =>
      out.uint(FORMAT).bytes(introduction).raw(digest).boolean(pushing).list(resume, point => out.hex(point.hash).uint(point.offset)),
    read (reader) {
      reader.format('link protocol', FORMAT)
      return {
        introduction: reader.bytes(),
        digest: reader.raw(DIGEST_BYTES),
        pushing: reader.boolean(),
        resume: reader.list(() => ({ hash: reader.hex(MESSAGE_HASH_BYTES), offset: reader.uint() }), MAX_RESUMABLE)
      }
    }
  },
  bye: {
    write: (out, { farewell }) => out.bytes(farewell),
    read: reader => ({ farewell: reader.bytes() })
  },
  pushing: {
    write: (out, { pushing }) => out.boolean(pushing),
    read: reader => ({ pushing: reader.boolean() })
  },
  version: VERSION,
  have: NEWS,
  mode: {
    write: (out, { eager, writers }) => out.boolean(eager).list(writers, writer => out.hex(writer)),
    read: reader => ({ eager: reader.boolean(), writers: reader.list(() => reader.hex(WRITER_ID_BYTES), MAX_WRITERS) })
  },
  records: {
    write: (out, { records }) => out.list(records, record => out.bytes(record)),
    read: reader => ({ records: reader.list(() => reader.bytes(), 1024) })
  },
  offers: {
    write: (out, { offers }) => out.list(offers, offer => writeVersion(out.bytes(offer.cid.bytes), offer.frontier)),
    read: reader => ({ offers: reader.list(() => ({ cid: readCid(reader), frontier: readVersion(reader) }), MAX_OFFERS) })
  },
  want: {
    write: (out, { snapshot, blocks }) => out.bytes(snapshot.bytes).list(blocks, index => out.uint(index)),
    read: reader => ({ snapshot: readCid(reader), blocks: reader.list(() => reader.uint(), MAX_BLOCKS) })
  },
  block: {
    write: (out, { snapshot, index, bytes }) => out.bytes(snapshot.bytes).uint(index).bytes(bytes),
    read: reader => ({ snapshot: readCid(reader), index: reader.uint(), bytes: reader.bytes() })
  },
  refuse: {
    write: (out, { snapshot }) => out.bytes(snapshot.bytes),
    read: reader => ({ snapshot: readCid(reader) })
  },
  fragment: {
    write: (out, { hash, size, offset, bytes }) => out.hex(hash).uint(size).uint(offset).bytes(bytes),
    read: reader => ({ hash: reader.hex(MESSAGE_HASH_BYTES), size: reader.uint(), offset: reader.uint(), bytes: reader.bytes() })
  },
  stored: NEWS,
  limit: LIMIT,
  backlog: {
    write: (out, { bytes }) => out.uint(bytes),
    read: reader => ({ bytes: reader.uint() })
  },
  members: {
    write: (out, { report }) => out.bytes(report),
    read: reader => ({ report: reader.bytes() })
  },
  signal: {
    write: (out, { bytes }) => out.raw(bytes),
    read: reader => ({ bytes: reader.rest() })
  },
  'signals have': NEWS,
  'signals mode': {
    write: (out, { eager, streams }) => writeVersion(out.boolean(eager), streams),
    read: reader => ({ eager: reader.boolean(), streams: readVersion(reader) })
  },
  closing: {
    write: (out, { closing }) => out.bytes(closing),
    read: reader => ({ closing: reader.bytes() })
  },
  notice: {
    write: (out, { introduction, closing }) => out.bytes(introduction).bytes(closing),
    read: reader => ({ introduction: reader.bytes(), closing: reader.bytes() })
  },
  closed: {
    write: (out, { closing, frontier }) => writeVersion(out.bytes(closing), frontier),
    read: reader => ({ closing: reader.bytes(), frontier: readVersion(reader) })
  },
  lacking: {
    write: (out, { from, limit }) => writeVersion(out, from).list(limit === undefined ? [] : [limit], each => LIMIT.write(out, each)),
    read: reader => ({ from: readVersion(reader), limit: reader.list(() => LIMIT.read(reader), 1).at(0) })
  },
  // Version 2 of the protocol adds the rest.
  summary: {
    write: (out, { hashes }) => out.list(hashes, hash => out.hex(hash)),
    read: reader => ({ hashes: reader.list(() => reader.hex(BUCKET_HASH_BYTES), MAX_BUCKETS) })
  },
  differences: {
    write: (out, { buckets, version }) => writeVersion(out.list(buckets, bucket => out.uint(bucket)), version),
    read: reader => ({ buckets: reader.list(() => reader.uint(), MAX_BUCKETS), version: readVersion(reader) })
  },
  'stored except': VERSION,
  join: {
    write: (out, { introduction, session, report }) => out.bytes(introduction).hex(session).bytes(report),
    read: reader => ({ introduction: reader.bytes(), session: reader.hex(SESSION_BYTES), report: reader.bytes() })
  },
  roster: {
    write: (out, { hasOutsiders, isWhole, seats }) => out.boolean(hasOutsiders).boolean(isWhole).list(seats, seat => out.string(seat.peer).boolean(seat.isPresent).bytes(seat.report)),
    read: reader => ({
      hasOutsiders: reader.boolean(),
      isWhole: reader.boolean(),
      seats: reader.list(() => ({ peer: reader.string(MAX_PEER_ID_BYTES), isPresent: reader.boolean(), report: reader.bytes() }), MAX_MEMBERS)
    })
  },
  report: {
    write: (out, { peer, report }) => out.string(peer).bytes(report),
    read: reader => ({ peer: reader.string(MAX_PEER_ID_BYTES), report: reader.bytes() })
  },
  wake: { write: () => {}, read: () => ({}) },
  receipt: {
    write: (out, { peer, number, frontier }) => writeVersion(out.string(peer).uint(number), frontier),
    read: reader => ({ peer: reader.string(MAX_PEER_ID_BYTES), number: reader.uint(), frontier: readVersion(reader) })
  }
}

const TYPES = Object.keys(CODECS) as Array<Message['type']>

export function encodeMessage<Type extends Message['type']> (message: MessageOf<Type> & { type: Type }): Uint8Array {
  const out = new ByteWriter().byte(TYPES.indexOf(message.type))
  const codec: Codec<Type> = CODECS[message.type as Type]
  codec.write(out, message)
  return out.finish()
}

export function decodeMessage (bytes: Uint8Array): Message {
  const reader = new ByteReader(bytes)
  const type = reader.choice(TYPES)
  const message = { type, ...CODECS[type].read(reader) } as Message
  reader.end()
  return message
}

function readCid (reader: ByteReader): CID {
  const bytes = reader.bytes()
  try {
    return CID.decode(bytes.slice(0, 128))
  } catch (cause) {
    throw new InvalidDataError('A CID is malformed', { cause })
  }
}
