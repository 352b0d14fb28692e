import { ByteReader } from '../../encoding/byte-reader.ts'
import { InvalidDataError } from '../../errors.ts'
import { REPLICA_ID_BYTES } from '../crdt.ts'
import { readElement } from '../element/element.ts'
import { identityOf } from '../element/identity.ts'
import { BLANK, MAX_RANK } from './entry.ts'
import { NESTABLE_TYPES } from './nestable.ts'
import { MAX_COUNTER } from './update.ts'
import type { Content } from './entry.ts'
import type { LeafType, NestableType } from './nestable.ts'
import type { ReplicaUpdate, Span } from './update.ts'

export interface DecodedPath {
  /** The number of an earlier path, which is an `ormap`. */
  readonly parent: number
  readonly key: string
  readonly type: NestableType
}

export interface DecodedEntry {
  readonly counter: number
  /** The number of a path that is not an `ormap`. */
  readonly path: number
  readonly content: Content
}

export interface DecodedUpdate {
  /** The first has the number 1. */
  readonly paths: readonly DecodedPath[]
  readonly replicas: ReadonlyArray<ReplicaUpdate<DecodedEntry>>
}

/** Checks all that can be checked without a store. */
export function decodeUpdate (rootType: NestableType, bytes: Uint8Array): DecodedUpdate {
  return new UpdateDecoder(rootType, bytes).decode()
}

class UpdateDecoder {
  readonly #reader: ByteReader
  readonly #nested: boolean
  /** By path number. */
  readonly #types: NestableType[]
  #lastReplica = ''
  #lastPath = 0
  #lastRank = 0

  constructor (rootType: NestableType, bytes: Uint8Array) {
    this.#reader = new ByteReader(bytes)
    this.#nested = rootType === 'ormap'
    this.#types = [rootType]
  }

  decode (): DecodedUpdate {
    const paths = this.#nested ? this.#reader.list(() => this.#readPath()) : []
    const replicas = this.#reader.list(() => this.#readReplica())
    this.#reader.end()
    return { paths, replicas }
  }

  #readPath (): DecodedPath {
    const path = { parent: this.#reader.uint(), key: this.#reader.string(), type: this.#reader.choice(NESTABLE_TYPES) }
    check(this.#types[path.parent] === 'ormap', 'A key is not inside an ormap')
    this.#types.push(path.type)
    return path
  }

  #readReplica (): ReplicaUpdate<DecodedEntry> {
    const replica = this.#reader.hex(REPLICA_ID_BYTES)
    check(replica > this.#lastReplica, 'The replicas are out of order')
    this.#lastReplica = replica
    let end = 0
    const spans = this.#reader.list(() => {
      const span = this.#readSpan(end)
      end = span.last
      return span
    })
    check(spans.length > 0, 'A replica is named without any dots')
    return { replica, spans }
  }

  #readSpan (end: number): Span<DecodedEntry> {
    const after = end + this.#reader.uint()
    const last = after + this.#reader.uint()
    check((end === 0 || after > end) && last > after && last <= MAX_COUNTER, 'A span of dots is impossible')
    let counter = after
    const entries = this.#reader.list(() => {
      const step = this.#reader.uint()
      counter += step
      check(step > 0 && counter <= last, 'An entry is outside its span of dots')
      const path = this.#nested ? (this.#lastPath += this.#reader.int()) : 0
      const type: NestableType | undefined = this.#types[path]
      check(type !== undefined && type !== 'ormap', 'An entry is at a path that cannot hold one')
      return { counter, path, content: this.#readContent(type) }
    })
    return { after, last, entries }
  }

  #readContent (type: LeafType): Content {
    if (type === 'ewflag' || type === 'dwflag') {
      return BLANK
    }
    if (type === 'ccounter') {
      const element = readElement(this.#reader)
      check(Number.isFinite(element), 'A count is not a finite number')
      return { ...BLANK, element }
    }
    const removal = type === 'rworset' && this.#reader.boolean()
    const rank = type === 'mvreg' || removal ? 0 : (this.#lastRank += this.#reader.int())
    check(rank >= 0 && rank <= MAX_RANK, 'The rank of a set element is out of range')
    const element = readElement(this.#reader)
    return { element, identity: identityOf(element), rank, removal }
  }
}

function check (sound: boolean, problem: string): asserts sound {
  if (!sound) {
    throw new InvalidDataError(problem)
  }
}
