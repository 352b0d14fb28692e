import { keys, PeerBase } from '../../index.ts'
import { givenSecret, usingSecret } from '../secret.ts'
import type { Identity, Keys } from '../../index.ts'
import type { Arguments, Flags } from '../arguments.ts'

export const KEYS_FLAGS: Flags = {
  'keys-file': { value: '<file>', help: 'A file that holds a key string. Or put the string itself in $PEER_BASE_KEYS.' }
}

export const IDENTITY_FLAGS: Flags = {
  'identity-file': { value: '<file>', help: 'A file that holds an identity, as peer-base identity prints it. Or put it in $PEER_BASE_IDENTITY.' }
}

/** The keys from the file or the environment, if there are any. */
export async function givenKeys (args: Arguments): Promise<Keys | undefined> {
  return decoded(args, 'keys', keys.uriDecode)
}

export async function givenIdentity (args: Arguments): Promise<Identity | undefined> {
  return decoded(args, 'identity', async identity => PeerBase('identity', { identity, ipfs: { repo: false } }).identity)
}

async function decoded<T> (args: Arguments, name: string, decode: (text: string) => Promise<T>): Promise<T | undefined> {
  const secret = await givenSecret(args, name)
  return secret && usingSecret(secret, async text => decode(text.replace(/\p{Cc}/gu, '')))
}
