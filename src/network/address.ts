import { peerIdFromString } from '@libp2p/peer-id'
import { multiaddr } from '@multiformats/multiaddr'
import { multiaddrToUri } from '@multiformats/multiaddr-to-uri'
import { uriToMultiaddr } from '@multiformats/uri-to-multiaddr'
import { InvalidArgumentError } from '../errors.ts'
import type { Multiaddr } from '@multiformats/multiaddr'

// The retired websocket-star transport named its rendezvous server so. An id after it was the peer's own.
const RELAY_NAME = /\/p2p-websocket-star(\/(p2p|ipfs)\/\w+)?\/?$/

export function isRelayName (typed: string): boolean {
  return RELAY_NAME.test(typed)
}

/** A multiaddr or a `ws://` or `wss://` URL, as people type them. Throws if it is neither. */
export function parseAddress (typed: string): Multiaddr {
  const text = typed.replace(RELAY_NAME, '')
  const address = /^wss?:\/\//i.test(text) ? fromUrl(text) : fromPath(text)
  if (!address.getComponents().some(({ name }) => name === 'tcp' || name === 'dnsaddr')) {
    throw new InvalidArgumentError('The address has no TCP port')
  }
  const peer = peerOf(address)
  if (peer !== undefined) {
    peerIdFromString(peer)
  }
  return address
}

/** A peer id, or an address that ends in one. */
export function parsePeerId (typed: string): string {
  return peerIdFromString(typed.split('/').at(-1) ?? '').toString()
}

/** An HTTP server's multiaddr or URL. */
export function parseApiAddress (typed: string): URL {
  const url = new URL(typed.startsWith('/') ? multiaddrToUri(fromPath(typed)) : typed)
  if (!['http:', 'https:'].includes(url.protocol)) {
    throw new InvalidArgumentError('The address is not of an HTTP server')
  }
  return url
}

function fromUrl (text: string): Multiaddr {
  const [, url, peer] = /^(.*?)(?:\/(?:p2p|ipfs)\/(\w+))?\/?$/.exec(text) ?? []
  const address = uriToMultiaddr(url.replace(/^wss?/i, scheme => scheme.toLowerCase()))
  return peer === undefined ? address : address.encapsulate(`/p2p/${peer}`)
}

function fromPath (text: string): Multiaddr {
  return multiaddr(text
    .replace(/\/ipfs\/(?=\w{40,})/g, '/p2p/')
    .replace(/^\/dns4?\/(\d+\.\d+\.\d+\.\d+)\//, '/ip4/$1/')
    .replace(/\/$/, ''))
}

/** The peer that an address ends in, if it names one. */
export function peerOf (address: Multiaddr): string | undefined {
  const last = address.getComponents().at(-1)
  return last?.name === 'p2p' ? last.value : undefined
}

export function withoutPeer (address: Multiaddr): Multiaddr {
  return peerOf(address) === undefined ? address : multiaddr(address.getComponents().slice(0, -1))
}

export function isWebRtc (address: string): boolean {
  return address.includes('/webrtc')
}

/** The well-formed ones among the addresses that a peer has given for itself. */
export function dialableAt (peer: string, addresses: readonly string[]): Multiaddr[] {
  return addresses.flatMap(address => {
    try {
      return withoutPeer(multiaddr(address)).encapsulate(`/p2p/${peer}`)
    } catch {
      return []
    }
  })
}
