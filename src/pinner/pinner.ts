import { peerIdFromPrivateKey } from '@libp2p/peer-id'
import { readAddresses, readNetworkOptions, readPeerIds } from '../app/ipfs-options.ts'
import { EventQueue } from '../collaboration/event-queue.ts'
import { readSignal } from '../collaboration/waiters.ts'
import { chunksOf, streamOf } from '../encoding/streams.ts'
import { InvalidArgumentError, InvalidOptionError, quote } from '../errors.ts'
import { startNetwork } from '../network/start-network.ts'
import { checkName, OptionReader } from '../options.ts'
import { defaultRepoPath } from '../store/default-path.ts'
import { readRemovalGrace } from '../store/removed-blobs.ts'
import { systemClock } from '../time/clock.ts'
import { catalogEntries } from './catalog.ts'
import { exportVault } from './export.ts'
import { FEED_ID } from './feed-messages.ts'
import { serveFeed } from './feed.ts'
import { Follower } from './follower.ts'
import { importIntoVault } from './import.ts'
import { readLimits } from './limits.ts'
import { Delegates } from './mirror/delegates.ts'
import { Ledger, releaseForsakenClaims } from './mirror/ledger.ts'
import { Mirror } from './mirror/mirror.ts'
import { restore } from './mirror/restore.ts'
import { readPinService } from './mirror/settings.ts'
import { Server } from './server.ts'
import { StoreHealth } from './store-health.ts'
import { STAGING_SCOPE } from './stored-archive.ts'
import { Tasks } from './tasks.ts'
import { Vault } from './vault.ts'
import type { Holding } from './holding.ts'
import type { PinnerLimits } from './limits.ts'
import type { PinServiceSettings } from './mirror/settings.ts'
import type { PinnedCollaboration, Pinner, PinnerEvents, PinnerOptions, PinnerStatus } from './types.ts'
import type { NetworkSettings } from '../app/ipfs-options.ts'
import type { Running } from '../app/lifecycle.ts'
import type { ByteStream } from '../encoding/streams.ts'
import type { IpfsNetwork } from '../network/ipfs-network.ts'
import type { OpenDatabase } from '../store/repo-location.ts'
import type { Repo } from '../store/repo.ts'
import type { Multiaddr } from '@multiformats/multiaddr'

interface PinnerSettings extends NetworkSettings {
  readonly idleTimeoutMS: number
  readonly removalGraceMS: number
  readonly follow: readonly Multiaddr[]
  readonly trust: ReadonlySet<string>
  readonly limits: PinnerLimits
  readonly pinService: PinServiceSettings | undefined
}

interface Run extends Running {
  readonly vault: Vault
  readonly followers: readonly Follower[]
  readonly mirror: Mirror | undefined
  readonly tasks: Tasks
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
    pinService: readPinService(options),
    removalGraceMS: readRemovalGrace(options),
    idleTimeoutMS: options.duration('collaborationInactivityTimeoutMS', options.duration('collaborationInnactivityTimeoutMS', 60_000, 1), 1)
  }
}

function checkId (id: unknown): string {
  if (typeof id !== 'string' || !/^[0-9a-f]{64}$/.test(id)) {
    throw new InvalidArgumentError(`A collaboration's id is 64 hex digits, not ${quote(id)}`)
  }
  return id
}

class AppPinner extends Server<PinnerEvents, Run> implements Pinner {
  readonly name: string
  readonly #settings: PinnerSettings
  readonly #events = new EventQueue(this.report)
  #recordsStored = 0
  #health: StoreHealth | undefined

  constructor (name: string, settings: PinnerSettings) {
    super(settings.repo)
    this.name = name
    this.#settings = settings
  }

  status (): PinnerStatus {
    const { vault: { usage, loaded }, node, followers, mirror } = this.lifecycle.run
    return {
      collaborations: usage.collaborations,
      activeCollaborations: loaded.size,
      bytes: usage.bytes,
      peers: node.libp2p.getPeers().map(String),
      recordsStored: this.#recordsStored,
      limits: { ...this.#settings.limits },
      refusals: { ...usage.refusals },
      following: followers.map(({ upToDate }, index) => ({ address: this.#settings.follow[index].toString(), upToDate })),
      pinService: mirror?.status
    }
  }

  async checkStore (): Promise<void> {
    await this.lifecycle.run.tasks.run(undefined, async () => this.#health?.check())
  }

  async * collaborations (): AsyncGenerator<PinnedCollaboration> {
    const { vault } = this.lifecycle.run
    for await (const { id, descriptor, bytes, updatedAt } of catalogEntries(vault.init.store)) {
      const holding = vault.loaded.get(id)
      yield { id, name: descriptor.name, bytes, updatedAt: new Date(updatedAt), active: holding !== undefined, peers: holding?.peers ?? [] }
    }
  }

  async remove (id: string): Promise<boolean> {
    return this.lifecycle.run.vault.remove(checkId(id))
  }

  export (options?: unknown): ByteStream {
    const given = new OptionReader(options).get('id')
    const ids = given === undefined ? undefined : new Set([given].flat().map(checkId))
    const signal = readSignal(options)
    const { vault, tasks } = this.lifecycle.run
    return streamOf(cancelled => exportVault(vault, ids, tasks.signalWith(signal, cancelled)))
  }

  async import (car: unknown, options?: unknown): Promise<number> {
    const { vault, tasks } = this.lifecycle.run
    return tasks.run(readSignal(options), async signal => importIntoVault(vault, chunksOf(car, 'A backup', signal), signal))
  }

  async restore (options?: unknown): Promise<number> {
    const { mirror, tasks } = this.lifecycle.run
    if (mirror === undefined) {
      throw new InvalidOptionError('The option pinService must be set for there to be something to restore from')
    }
    return tasks.run(readSignal(options), async signal => restore(mirror, signal))
  }

  protected override adapt (database: OpenDatabase): OpenDatabase {
    this.#health = new StoreHealth(database, this.report)
    return this.#health.database
  }

  protected async launch (repo: Repo): Promise<Run> {
    const settings = this.#settings
    const started: IpfsNetwork[] = []
    const isFollowed = (peer: string): boolean => settings.follow.some(address => started[0]?.peerAt(address) === peer)
    const { pinService } = settings
    const delegates = new Delegates(() => started[0].node.libp2p, pinService?.peers ?? [])
    const ledger = pinService && await Ledger.open(repo.store, pinService.url)
    await repo.blocks.releaseAll(STAGING_SCOPE)
    await releaseForsakenClaims(repo.blocks, ledger, systemClock.now())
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
        isTrusted: peer => settings.trust.has(peer) || isFollowed(peer) || delegates.includes(peer),
        accept: (id, channel) => { id === FEED_ID ? serveFeed(vault, channel) : vault.accept(id, channel) }
      }
    })
    started.push(network)
    const followers = settings.follow.map(address => new Follower(vault, () => network.peerAt(address)))
    const mirror = pinService && ledger && new Mirror({ vault, ledger, delegates, settings: pinService })
    const tasks = new Tasks()
    return {
      node: network.node,
      vault,
      followers,
      mirror,
      tasks,
      async stop () {
        followers.forEach(follower => { follower.stop() })
        delegates.stop()
        await Promise.all([tasks.stop(), mirror?.stop()])
        await vault.close().finally(async () => network.stop())
      }
    }
  }

  #fire (event: 'collaboration started' | 'collaboration stopped', { verifier: { id, descriptor: { name } } }: Holding): void {
    this.#events.add(this, event, { id, name })
    this.#events.flush()
  }
}
