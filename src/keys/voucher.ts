import { concatBytes, equalBytes } from '../encoding/bytes.ts'
import { identityIdOf } from './identity.ts'
import { PUBLIC_KEY_BYTES } from './primitives.ts'
import type { IdentityKey } from './identity.ts'
import type { Verifier } from './verifier.ts'
import { primitives } from '#primitives'

type VoucherPurpose = 'writer voucher' | 'peer voucher'

const MAX_REMEMBERED = 4096

/**
 * An identity's word that a writer key or a peer id acts for it. That key signs what the voucher travels in,
 * so neither end can claim the other alone.
 */
export function vouch (identity: IdentityKey, verifier: Verifier, purpose: VoucherPurpose, subject: Uint8Array): Uint8Array {
  return concatBytes([identity.publicKey, identity.sign(verifier.signable(purpose, subject))])
}

/** Checks the vouchers of one purpose. Each sender repeats its own, so it is verified once. */
export class Vouchers {
  readonly #verifier: Verifier
  readonly #purpose: VoucherPurpose
  readonly #checked = new Map<string, { statement: Uint8Array, id: string | undefined }>()

  constructor (verifier: Verifier, purpose: VoucherPurpose) {
    this.#verifier = verifier
    this.#purpose = purpose
  }

  /** The id of the identity that vouches for `subject`, or undefined if none does. `sender` is a name for the subject. */
  identityOf (sender: string, subject: Uint8Array, voucher: Uint8Array): string | undefined {
    const statement = concatBytes([subject, voucher])
    let checked = this.#checked.get(sender)
    if (checked === undefined || !equalBytes(checked.statement, statement)) {
      const publicKey = voucher.subarray(0, PUBLIC_KEY_BYTES)
      const isValid = primitives.verify(publicKey, this.#verifier.signable(this.#purpose, subject), voucher.subarray(PUBLIC_KEY_BYTES))
      if (this.#checked.size >= MAX_REMEMBERED) {
        this.#checked.clear()
      }
      checked = { statement, id: isValid ? identityIdOf(publicKey) : undefined }
      this.#checked.set(sender, checked)
    }
    return checked.id
  }
}
