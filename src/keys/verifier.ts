import { publicKeyFromRaw } from '@libp2p/crypto/keys'
import { ByteWriter } from '../encoding/byte-writer.ts'
import { concatBytes, toHex } from '../encoding/bytes.ts'
import { hash, labelled } from './purpose.ts'
import type { Purpose } from './purpose.ts'

/** All that a collaboration's id is made from. None of it is secret. */
export interface Descriptor {
  readonly app: string
  readonly name: string
  readonly ownerPublicKey: Uint8Array
  readonly writePublicKey: Uint8Array
  readonly memberPublicKey: Uint8Array
}

/** A writer's public key, and the write key's signature of it. */
export interface WriterCertificate {
  readonly publicKey: Uint8Array
  readonly signature: Uint8Array
}

const MAX_REMEMBERED = 4096

/** Checks signatures for one collaboration. It holds no secret, so a pinner can have one. */
export class Verifier {
  readonly descriptor: Descriptor
  readonly idBytes: Uint8Array
  /** The collaboration's id, in hex. */
  readonly id: string
  /** Certificates and proofs recur with every message, so those found good are not checked again. */
  readonly #remembered = new Set<string>()

  constructor (descriptor: Descriptor) {
    const { app, name, ownerPublicKey, writePublicKey, memberPublicKey } = descriptor
    this.descriptor = descriptor
    this.idBytes = hash('collaboration id', ownerPublicKey, writePublicKey, memberPublicKey, new ByteWriter().string(app).string(name).finish())
    this.id = toHex(this.idBytes)
  }

  /** The bytes that are really signed: bound to their purpose and to this collaboration. */
  signable (purpose: Purpose, bytes: Uint8Array): Uint8Array {
    return labelled(purpose, this.idBytes, bytes)
  }

  /** Whether a writer that the write key certified has signed `bytes`. */
  async isSignedByWriter (purpose: Purpose, bytes: Uint8Array, signature: Uint8Array, writer: WriterCertificate): Promise<boolean> {
    return await this.#verifyOnce(this.descriptor.writePublicKey, 'writer certificate', writer.publicKey, writer.signature) &&
      this.#verify(writer.publicKey, purpose, bytes, signature)
  }

  /** A proof names its peer, whom the transport authenticates, so nobody else can use a copy of it. */
  async isMember (peer: string, proof: Uint8Array): Promise<boolean> {
    return this.#verifyOnce(this.descriptor.memberPublicKey, 'member proof', new TextEncoder().encode(peer), proof)
  }

  async #verifyOnce (publicKey: Uint8Array, purpose: Purpose, bytes: Uint8Array, signature: Uint8Array): Promise<boolean> {
    const statement = `${purpose} ${signature.length} ${toHex(concatBytes([signature, bytes]))}`
    if (!this.#remembered.has(statement)) {
      if (!await this.#verify(publicKey, purpose, bytes, signature)) {
        return false
      }
      if (this.#remembered.size >= MAX_REMEMBERED) {
        this.#remembered.clear()
      }
      this.#remembered.add(statement)
    }
    return true
  }

  // Asynchronous because browsers verify ten times faster through WebCrypto than in JavaScript.
  async #verify (publicKey: Uint8Array, purpose: Purpose, bytes: Uint8Array, signature: Uint8Array): Promise<boolean> {
    try {
      return await publicKeyFromRaw(publicKey).verify(this.signable(purpose, bytes), signature)
    } catch {
      return false
    }
  }
}
