import { CID } from 'multiformats/cid'
import * as Digest from 'multiformats/hashes/digest'
import { primitives } from '#primitives'

const SHA2_256 = 0x12

/** An IPFS block. */
export interface Block {
  readonly cid: CID
  readonly bytes: Uint8Array
}

export function createBlock (codec: number, bytes: Uint8Array): Block {
  return { cid: CID.createV1(codec, Digest.create(SHA2_256, primitives.sha256(bytes))), bytes }
}

/** The block, if `bytes` are what `cid` names. */
export function checkBlock (cid: CID, bytes: Uint8Array): Block | undefined {
  const block = createBlock(cid.code, bytes)
  return block.cid.equals(cid) ? block : undefined
}
