import { ByteWriter } from '../encoding/byte-writer.ts'
import { primitives } from '#primitives'

/** Every hash, derivation and signature names one of these, so that none can stand in for another. */
export type Purpose =
  | 'write secret' | 'read secret' | 'public secret' | 'public owner'
  | 'owner key' | 'write key' | 'member key' | 'content key' | 'signal key'
  | 'key string' | 'collaboration id' | 'stored entry' | 'signal stream'
  | 'writer certificate' | 'member proof' | 'record' | 'snapshot' | 'signal' | 'room report'
  | 'writer voucher' | 'peer voucher' | 'identity card' | 'access proof'
  | 'closing' | 'grant key' | 'grant' | 'note key' | 'note name' | 'roster' | 'origin' | 'seen identity' | 'blob'
  | 'succession' | 'link' | 'sealed link' | 'library secret' | 'library name' | 'guest book secret' | 'guest book name'
  | 'member entry' | 'came by' | 'was before' | 'owner proof' | 'invitation' | 'locked identity'

const labels = new Map<Purpose, Uint8Array>()

/** The length-prefixed label of a purpose, followed by `parts`. Only the last part may vary in length. */
export function labelled (purpose: Purpose, ...parts: Uint8Array[]): Uint8Array {
  let label = labels.get(purpose)
  if (label === undefined) {
    label = new ByteWriter().string(`peer-base/1/${purpose}`).finish()
    labels.set(purpose, label)
  }
  const writer = new ByteWriter().raw(label)
  parts.forEach(part => writer.raw(part))
  return writer.finish()
}

export function hash (purpose: Purpose, ...parts: Uint8Array[]): Uint8Array {
  return primitives.sha256(labelled(purpose, ...parts))
}

export function derive (purpose: Purpose, secret: Uint8Array, ...context: Uint8Array[]): Uint8Array {
  return primitives.hkdf(secret, new Uint8Array(), labelled(purpose, ...context))
}
