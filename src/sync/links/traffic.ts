export interface InOut {
  in: number
  out: number
}

export interface Tally {
  readonly bytes: InOut
  readonly messages: InOut
}

/** The peers heard from longest ago drop out of the list, and stay in the total. */
export const MAX_TALLIED_PEERS = 256

/** What one replica's links have carried. */
export class Traffic {
  readonly total = emptyTally()
  readonly perPeer = new Map<string, Tally>()

  count (peer: string, direction: keyof InOut, bytes: number): void {
    const own = this.perPeer.get(peer) ?? emptyTally()
    this.perPeer.delete(peer)
    this.perPeer.set(peer, own)
    if (this.perPeer.size > MAX_TALLIED_PEERS) {
      this.perPeer.delete(this.perPeer.keys().next().value as string)
    }
    for (const tally of [own, this.total]) {
      tally.bytes[direction] += bytes
      tally.messages[direction]++
    }
  }
}

function emptyTally (): Tally {
  return { bytes: { in: 0, out: 0 }, messages: { in: 0, out: 0 } }
}
