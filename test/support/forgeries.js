import { keys as keyFunctions } from 'peer-base'
import { primitives } from '../../dist/keys/primitives.node.js'
import { createReplica, keyringOf } from './replicas.js'

// Writers whose work `document` must refuse, by what is wrong with each. The first two encrypt
// properly, as any reader could, so only the signatures stand in their way.
export async function createForgers (keys) {
  const keyring = keyringOf(keys)
  const seed = new Uint8Array(32).fill(7)
  const real = keyring.createWriter(seed)
  const selfSigned = primitives.signer(seed).sign(keyring.verifier.signable('writer certificate', real.certificate.publicKey))
  const impostor = primitives.signer(new Uint8Array(32).fill(8))
  return {
    'is not certified by the write key': createReplica(keyring, { writer: { ...real, certificate: { ...real.certificate, signature: selfSigned } } }),
    "uses a copy of a writer's certificate": createReplica(keyring, {
      writer: { ...real, sign: (purpose, bytes) => impostor.sign(keyring.verifier.signable(purpose, bytes)) }
    }),
    'has the same keys and another name': createReplica(keyringOf(keys, 'other document')),
    'has the same keys in another app': createReplica(keyringOf(keys, 'document', 'other app')),
    'has the same name and other keys': createReplica(keyringOf(await keyFunctions.generate()))
  }
}
