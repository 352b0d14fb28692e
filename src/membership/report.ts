import { ByteReader } from '../encoding/byte-reader.ts'
import { ByteWriter } from '../encoding/byte-writer.ts'
import { InvalidDataError } from '../errors.ts'
import { SIGNATURE_BYTES } from '../keys/primitives.ts'

const FORMAT = 1

export const MAX_MEMBERS = 4096
export const MAX_ADDRESSES = 16
/** Of one member's addresses together, so that a whole table stays within a gossipsub message. */
const MAX_ADDRESS_BYTES = 768
export const MAX_PEER_ID_BYTES = 128
export const SESSION_BYTES = 8

/** A member has `left` by its own word, and is `lost` by somebody else's. */
export type Status = 'present' | 'lost' | 'left'
export const STATUSES: readonly Status[] = ['present', 'lost', 'left']

export interface Member {
  readonly peer: string
  /** Random, and new with each opening of the collaboration. In hex. */
  readonly session: string
  readonly status: Status
  /** Raised by the member alone, with each report. The entry with the higher count is the newer one. */
  readonly count: number
  readonly addresses: readonly string[]
}

/** The one membership message: published on both topics, and the first thing said on a link. */
export interface Report {
  readonly sender: Member
  /** The member key's signature of the sender's peer id. */
  readonly proof: Uint8Array
  /** In an announcement: the sender has no link. In a hello: it has not had a whole table yet. */
  readonly seeking: boolean
  /** A hash of who the sender believes is present. */
  readonly digest: Uint8Array
  /** Whether `others` has everyone present, and not only news. */
  readonly complete: boolean
  readonly others: readonly Member[]
}

export function encodeReport (report: Report): Uint8Array {
  const out = new ByteWriter().uint(FORMAT).raw(report.proof).boolean(report.seeking).bytes(report.digest).boolean(report.complete)
  return out.list([report.sender, ...report.others], member => {
    out.string(member.peer).hex(member.session).byte(STATUSES.indexOf(member.status)).uint(member.count)
    out.list(member.addresses, address => out.string(address))
  }).finish()
}

export function decodeReport (bytes: Uint8Array): Report {
  const reader = new ByteReader(bytes)
  reader.format('membership report', FORMAT)
  const head = { proof: reader.raw(SIGNATURE_BYTES), seeking: reader.boolean(), digest: reader.bytes(), complete: reader.boolean() }
  const members = reader.list((): Member => ({
    peer: reader.string(MAX_PEER_ID_BYTES),
    session: reader.hex(SESSION_BYTES),
    status: reader.choice(STATUSES),
    count: reader.uint(),
    addresses: readAddresses(reader)
  }), 2 * MAX_MEMBERS)
  reader.end()
  if (members.length === 0) {
    throw new InvalidDataError('A membership report has no sender')
  }
  return { ...head, sender: members[0], others: members.slice(1) }
}

export function readAddresses (reader: ByteReader): string[] {
  const addresses = reader.list(() => reader.string(MAX_ADDRESS_BYTES), MAX_ADDRESSES)
  if (fitAddresses(addresses).length < addresses.length) {
    throw new InvalidDataError(`A peer's addresses are over the limit of ${MAX_ADDRESS_BYTES} bytes`)
  }
  return addresses
}

/** The first of them, as many as are within the limits. Addresses are ASCII, and any other is left out. */
export function fitAddresses (addresses: readonly string[]): string[] {
  let bytes = 0
  return addresses.filter(address => /^[!-~]*$/.test(address) && (bytes += address.length) <= MAX_ADDRESS_BYTES).slice(0, MAX_ADDRESSES)
}
