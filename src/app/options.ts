import { refuseMisplacedKeys } from '../keys/keys.ts'
import { parseAddress, withoutPeer } from '../network/address.ts'
import { OptionReader } from '../options.ts'
import { defaultRepoPath } from '../store/default-path.ts'
import { memoryStores } from '../store/repo.ts'
import type { GossipOptions } from '../membership/membership.ts'
import type { RepoStores } from '../store/repo.ts'
import type { Multiaddr } from '@multiformats/multiaddr'
import { host } from '#host'

/** A multiaddr, as a string or an object, or a `ws://` or `wss://` URL. */
export type Address = string | Multiaddr | URL

export interface IpfsOptions {
  /** A path, the caller's own stores, or `false` to keep everything in memory. Default `.peer-base/<app>`. */
  repo?: string | false | RepoStores
  /** Addresses to listen on. Default: loopback, on any free port. */
  swarm?: Address | readonly Address[]
  /** Addresses to dial, and to dial again whenever the connection is lost. */
  bootstrap?: Address | readonly Address[]
}

export interface AppOptions {
  ipfs?: IpfsOptions
  /** How often the gossip frequency is recomputed. Default 1000. */
  samplingIntervalMS?: number
  /** Target interval between a collaboration's membership messages, over all its members together. Default 1000. */
  targetGlobalMembershipGossipFrequencyMS?: number
  /** How much sooner a peer speaks when it hears a wrong membership. Default 10. */
  urgencyFrequencyMultiplier?: number
}

export interface AppSettings {
  readonly repo: string | RepoStores
  readonly swarm: readonly Multiaddr[]
  readonly bootstrap: readonly Multiaddr[]
  readonly gossip: GossipOptions
}

export function readAppOptions (appName: string, given: unknown): AppSettings {
  const options = new OptionReader(given)
  refuseMisplacedKeys(options)
  const ipfs = options.nested('ipfs')
  return {
    repo: readRepo(ipfs, appName),
    swarm: readAddresses(ipfs, 'swarm', host.defaultSwarm).map(withoutPeer),
    bootstrap: readAddresses(ipfs, 'bootstrap', []),
    gossip: {
      samplingIntervalMS: options.duration('samplingIntervalMS', 1000, 1),
      targetGlobalMembershipGossipFrequencyMS: options.duration('targetGlobalMembershipGossipFrequencyMS', 1000, 1),
      urgencyFrequencyMultiplier: options.number('urgencyFrequencyMultiplier', 10, 'a number from 1 up', value => value >= 1 && value < Infinity)
    }
  }
}

function readRepo (ipfs: OptionReader, appName: string): AppSettings['repo'] {
  const repo = ipfs.get('repo') ?? defaultRepoPath(appName)
  if (repo === false) {
    return memoryStores()
  }
  if (typeof repo === 'string' && repo.trim() !== '') {
    return repo
  }
  const { level, datastore, blockstore } = repo as Record<string, Record<string, unknown> | undefined>
  if (typeof level?.sublevel === 'function') {
    return { level } as unknown as RepoStores
  }
  if (typeof datastore?.query === 'function' && typeof blockstore?.getAll === 'function') {
    return { datastore, blockstore } as unknown as RepoStores
  }
  throw ipfs.invalid('repo', 'a path, false, { level } or { datastore, blockstore }')
}

function readAddresses (ipfs: OptionReader, name: string, fallback: readonly string[]): Multiaddr[] {
  const given = ipfs.get(name) ?? fallback
  // One string may hold several, as it does when it comes from the environment.
  const addresses: unknown[] = typeof given === 'string' ? given.split(/[\s,]+/).filter(part => part !== '') : [given].flat()
  return addresses.map(address => {
    try {
      return parseAddress(String(address))
    } catch (cause) {
      throw ipfs.invalid(name, 'one or more addresses such as "/ip4/127.0.0.1/tcp/4001" or "wss://example.com:443"', address, cause)
    }
  })
}
