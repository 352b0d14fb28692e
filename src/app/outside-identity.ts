import { encodeValue } from '../crdt/element/write-value.ts'
import { ChangeTooLargeError, toError } from '../errors.ts'
import { MAX_PROOF_BYTES } from '../keys/card.ts'
import type { IdentityProof } from './identity-options.ts'
import type { OutsideIdentity } from '../collaboration/features/identities/identities.ts'

/** Starts making the proof. Nothing waits for it, because a wallet may be asking its user. */
export function prepareOutsideIdentity (hooks: IdentityProof, id: string, report: (error: Error) => void): OutsideIdentity {
  const create = async (): Promise<Uint8Array> => {
    const proof = await hooks.create?.(id)
    const bytes = proof == null ? new Uint8Array() : encodeValue(proof, 'proof')
    if (bytes.length > MAX_PROOF_BYTES) {
      throw new ChangeTooLargeError(`The proof of an outside identity takes ${bytes.length} bytes, and the limit is ${MAX_PROOF_BYTES}`)
    }
    return bytes
  }
  const proof = hooks.create && create().catch((error: unknown) => {
    report(toError(error))
    return new Uint8Array()
  })
  return { proof: proof ?? undefined, verify: hooks.verify?.bind(hooks) }
}
