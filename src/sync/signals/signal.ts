import { ByteReader } from '../../encoding/byte-reader.ts'
import { ByteWriter } from '../../encoding/byte-writer.ts'
import { concatBytes, toHex } from '../../encoding/bytes.ts'
import { InvalidDataError } from '../../errors.ts'
import { SIGNATURE_BYTES } from '../../keys/primitives.ts'
import { hash } from '../../keys/purpose.ts'
import { WRITER_ID_BYTES } from '../../keys/writer-id.ts'
import { MAX_MEMBERS, MAX_PEER_ID_BYTES, SESSION_BYTES } from '../../membership/report.ts'
import type { Verifier } from '../../keys/verifier.ts'
import type { Network } from '../network.ts'

const FORMAT = 1

const MAX_SIGNAL_BYTES = 128 * 1024

/** Every `gossip` signal counts. Of the other kinds only the latest does. */
export const SIGNAL_KINDS = ['gossip', 'presence', 'stats', 'identity'] as const
export type SignalKind = typeof SIGNAL_KINDS[number]

export interface SignalHeader {
  readonly peer: string
  /** The sender's opening of the collaboration. */
  readonly session: string
  readonly kind: SignalKind
  readonly seq: number
  /**
   * Sessions of members that the sender knew of. A member takes nothing from before the first signal that
   * names it, so what was recorded before it opened the collaboration cannot be played to it.
   */
  readonly audience: readonly string[]
}

/** A message among members that is never stored: a header, a ciphertext, and the sending peer's signature of both. */
export interface Signal extends SignalHeader {
  /** Names the sequence that `seq` counts in. It is as long as a writer id, so that a `Version` can hold it. */
  readonly stream: string
  readonly bytes: Uint8Array
  readonly headerLength: number
}

/** Whether it says how things stand with its sender, so that a newcomer has use for the latest one. */
export function isState ({ kind }: SignalHeader): boolean {
  return kind === 'presence' || kind === 'stats'
}

export async function checkSignal (signal: Signal, verifier: Verifier, network: Pick<Network, 'verify'>): Promise<void> {
  const { signed, signature } = partsOf(signal)
  if (!await network.verify(signal.peer, verifier.signable('signal', signed), signature)) {
    throw new InvalidDataError('A signal was refused. The peer that it names did not sign it')
  }
}

export function createSignal (header: SignalHeader, encrypt: (header: Uint8Array) => Uint8Array, sign: (bytes: Uint8Array) => Uint8Array): Signal {
  const { peer, session, kind, seq, audience } = header
  const out = new ByteWriter().uint(FORMAT).string(peer).hex(session).byte(SIGNAL_KINDS.indexOf(kind)).uint(seq)
  const headerBytes = out.list(audience, member => out.hex(member)).finish()
  const signed = concatBytes([headerBytes, encrypt(headerBytes)])
  return parseSignal(concatBytes([signed, sign(signed)]))
}

/** Checks the layout only. */
export function parseSignal (bytes: Uint8Array): Signal {
  const reader = new ByteReader(bytes)
  reader.format('signal', FORMAT)
  const source = { peer: reader.string(MAX_PEER_ID_BYTES), session: reader.hex(SESSION_BYTES), kind: reader.choice(SIGNAL_KINDS) }
  const stream = toHex(hash('signal stream', bytes.subarray(0, reader.offset)).subarray(0, WRITER_ID_BYTES))
  const rest = { seq: reader.uint(), audience: reader.list(() => reader.hex(SESSION_BYTES), MAX_MEMBERS) }
  if (bytes.length > MAX_SIGNAL_BYTES || reader.remaining < SIGNATURE_BYTES) {
    throw new InvalidDataError(`A signal is cut short, or over the limit of ${MAX_SIGNAL_BYTES} bytes`)
  }
  return { ...source, ...rest, stream, bytes: new Uint8Array(bytes), headerLength: reader.offset }
}

export function partsOf ({ bytes, headerLength }: Signal): Record<'header' | 'ciphertext' | 'signed' | 'signature', Uint8Array> {
  return {
    header: bytes.subarray(0, headerLength),
    ciphertext: bytes.subarray(headerLength, -SIGNATURE_BYTES),
    signed: bytes.subarray(0, -SIGNATURE_BYTES),
    signature: bytes.subarray(-SIGNATURE_BYTES)
  }
}
