import { peerIdFromString } from '@libp2p/peer-id'
import { MAX_BLOCK_BYTES } from '../log/block.ts'
import type { PeerId } from '@libp2p/interface'
import type { CID } from 'multiformats/cid'

export const BITSWAP_OPTIONS = {
  runOnLimitedConnections: true,
  // By default a message holds up to 4 MiB and must arrive whole within 10 s, which a slow link never manages.
  maxOutgoingMessageSize: MAX_BLOCK_BYTES + 1024,
  messageReceiveTimeout: 60_000,
  messageSendTimeout: 60_000,
  // By default a block that is asked for again within 5 s, as after a cancelled transfer, gets no answer.
  doNotResendBlockWindow: 500
}

interface WantList {
  wantSessionBlock(cid: CID, peer: PeerId, options: { signal: AbortSignal }): Promise<{ block?: Uint8Array }>
}

/**
 * Helia's `blockstore.get` asks every connected peer, each of which then sends the block, and keeps a copy of its own.
 * Its sessions ask several at once. So this uses the step that they are built on, and `package.json` pins the version.
 */
export async function askForBlock (helia: object, peer: string, cid: CID, signal: AbortSignal): Promise<Uint8Array | undefined> {
  const [{ bitswap }] = (helia as { blockBrokers: Array<{ bitswap: { wantList: WantList } }> }).blockBrokers
  return (await bitswap.wantList.wantSessionBlock(cid, peerIdFromString(peer), { signal })).block
}
