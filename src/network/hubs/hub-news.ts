import { ByteReader } from '../../encoding/byte-reader.ts'
import { ByteWriter } from '../../encoding/byte-writer.ts'
import { fitAddresses, MAX_PEER_ID_BYTES, readAddresses } from '../../membership/report.ts'

const FORMAT = 1

/** The id of the channel on which a hub tells a peer of itself. No real id is all ones. */
export const HUB_ID = 'ff'.repeat(32)
/** What the peer sends to open it. */
export const HUB_GREETING = Uint8Array.of(FORMAT)
export const MAX_FELLOWS = 8

/** What a hub tells each peer that uses it, at first and whenever that changes. */
export interface HubNews {
  /** About how many peers are connected to it. */
  readonly peerCount: number
  /** Whether it is connected to a relay, peer or pinner behind which there may be members that no room has. */
  readonly leadsElsewhere: boolean
  /** By peer id, the addresses of the connected pinners that follow it, or that it follows. */
  readonly fellows: ReadonlyMap<string, readonly string[]>
}

export function encodeHubNews ({ peerCount, leadsElsewhere, fellows }: HubNews): Uint8Array {
  const out = new ByteWriter().uint(FORMAT).uint(peerCount).boolean(leadsElsewhere)
  return out.list([...fellows].slice(0, MAX_FELLOWS), ([peer, addresses]) => out.string(peer).list(fitAddresses(addresses), address => out.string(address))).finish()
}

export function decodeHubNews (bytes: Uint8Array): HubNews {
  const reader = new ByteReader(bytes)
  reader.format('news of a hub', FORMAT)
  const news = { peerCount: reader.uint(), leadsElsewhere: reader.boolean(), fellows: new Map(reader.list(() => [reader.string(MAX_PEER_ID_BYTES), readAddresses(reader)] as const, MAX_FELLOWS)) }
  reader.end()
  return news
}
