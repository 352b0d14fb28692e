import { peerIdFromPrivateKey } from '@libp2p/peer-id'
import { readAddresses, readNetworkOptions, readPeerIds } from '../app/ipfs-options.ts'
import { EventQueue } from '../collaboration/event-queue.ts'
import { InvalidArgumentError, quote } from '../errors.ts'
import { startNetwork } from '../network/start-network.ts'
import { checkName, OptionReader } from '../options.ts'
import { defaultRepoPath } from '../store/default-path.ts'
import { systemClock } from '../time/clock.ts'
import { catalogEntries } from './catalog.ts'
import { FEED_ID } from './feed-messages.ts'
import { serveFeed } from './feed.ts'
import { Follower } from './follower.ts'
import { readLimits } from './limits.ts'
import { Server } from './server.ts'
import { Vault } from './vault.ts'
import type { Holding } from './holding.ts'
import type { PinnerLimits } from './limits.ts'
import type { PinnedCollaboration, Pinner, PinnerEvents, PinnerOptions, PinnerStatus } from './types.ts'
import type { NetworkSettings } from '../app/ipfs-options.ts'
import type { Running } from '../app/lifecycle.ts'
import type { IpfsNetwork } from '../network/ipfs-network.ts'
import type { Repo } from '../store/repo.ts'
import type { Multiaddr } from '@multiformats/multiaddr'

interface PinnerSettings extends NetworkSettings {
  readonly idleTimeoutMS: number
  readonly follow: readonly Multiaddr[]
  readonly trust: ReadonlySet<string>
  readonly limits: PinnerLimits
}

interface Run extends Running {
  readonly vault: Vault
  readonly followers: readonly Follower[]
}

/** Makes a pinner, which keeps an app's collaborations available without their keys. It is a relay too. */
export function createPinner (appName: string, options?: PinnerOptions): Pinner {
  return new AppPinner(checkName("The app's name", appName), readOptions(appName, new OptionReader(options)))
}

function readOptions (appName: string, options: OptionReader): PinnerSettings {
  const network = readNetworkOptions(options, appName, `${defaultRepoPath(appName)}.pinner`)
  const follow = readAddresses(options, 'follow')
  return {
    ...network,
    bootstrap: [...network.bootstrap, ...follow],
    follow,
    trust: readPeerIds(options, 'trust'),
    limits: readLimits(options.nested('limits')),
    idleTimeoutMS: options.duration('collaborationInactivityTimeoutMS', options.duration('collaborationInnactivityTimeoutMS', 60_000, 1), 1)
  }
}

class AppPinner extends Server<PinnerEvents, Run> implements Pinner {
  readonly name: string
  readonly #settings: PinnerSettings
  readonly #events = new EventQueue(this.report)
  #recordsStored = 0

  constructor (name: string, settings: PinnerSettings) {
    super(settings.repo)
    this.name = name
    this.#settings = settings
  }

  status (): PinnerStatus {
    const { vault: { usage, loaded }, node, followers } = this.lifecycle.run
    return {
      collaborations: usage.collaborations,
      activeCollaborations: loaded.size,
      bytes: usage.bytes,
      peers: node.libp2p.getPeers().map(String),
      recordsStored: this.#recordsStored,
      limits: { ...this.#settings.limits },
      refusals: { ...usage.refusals },
      following: followers.map(({ upToDate }, index) => ({ address: this.#settings.follow[index].toString(), upToDate }))
    }
  }

  async * collaborations (): AsyncGenerator<PinnedCollaboration> {
    const { vault } = this.lifecycle.run
    for await (const { id, descriptor, bytes, updatedAt } of catalogEntries(vault.init.store)) {
      const holding = vault.loaded.get(id)
      yield { id, name: descriptor.name, bytes, updatedAt: new Date(updatedAt), active: holding !== undefined, peers: holding?.peers ?? [] }
    }
  }

  async remove (id: string): Promise<boolean> {
    if (typeof id !== 'string' || !/^[0-9a-f]{64}$/.test(id)) {
      throw new InvalidArgumentError(`A collaboration's id is 64 hex digits, not ${quote(id)}`)
    }
    return this.lifecycle.run.vault.remove(id)
  }

  protected async launch (repo: Repo): Promise<Run> {
    const settings = this.#settings
    const started: IpfsNetwork[] = []
    const isFollowed = (peer: string): boolean => settings.follow.some(address => started[0]?.peerAt(address) === peer)
    // The vault opens first, so that no peer is ever answered by a pinner that does not know its totals.
    const vault = await Vault.open({
      ...settings,
      appName: this.name,
      store: repo.store,
      blocks: repo.blocks,
      network: {
        peerId: peerIdFromPrivateKey(repo.peerKey).toString(),
        open: async (id, peer) => started[0].open(id, peer),
        askForBlock: async (...args) => started[0].askForBlock(...args),
        wake: id => started[0]?.wake(id)
      },
      clock: systemClock,
      isFollowed,
      isSurplus: peer => started[0]?.relay?.isSurplus(peer) ?? false,
      report: this.report
    })
    this.#recordsStored = 0
    vault.on('saved', (_, newRecords) => { this.#recordsStored += newRecords })
    vault.on('loaded', holding => { this.#fire('collaboration started', holding) })
    vault.on('unloaded', holding => { this.#fire('collaboration stopped', holding) })

    const network = await startNetwork({
      ...settings,
      ...repo,
      appName: this.name,
      report: this.report,
      pinner: {
        maxConnections: settings.limits.maxConnections,
        isTrusted: peer => settings.trust.has(peer) || isFollowed(peer),
        accept: (id, channel) => { id === FEED_ID ? serveFeed(vault, channel) : vault.accept(id, channel) }
      }
    })
    started.push(network)
    const followers = settings.follow.map(address => new Follower(vault, () => network.peerAt(address)))
    return {
      node: network.node,
      vault,
      followers,
      async stop () {
        followers.forEach(follower => { follower.stop() })
        await vault.close().finally(async () => network.stop())
      }
    }
  }

  #fire (event: 'collaboration started' | 'collaboration stopped', { verifier: { id, descriptor: { name } } }: Holding): void {
    this.#events.add(this, event, { id, name })
    this.#events.flush()
  }
}
