import { typeMismatch } from '../collaboration/open-collaboration.ts'
import { openCollaboration } from '../collaboration/open.ts'
import { readCollaborationOptions, readInitialOption, readTypeOptions } from '../collaboration/options.ts'
import { Epochs } from '../collaboration/rotation/epochs.ts'
import { findType } from '../crdt/types.ts'
import { AlreadyOpenError, quote, toError } from '../errors.ts'
import { EventQueue } from '../events/event-queue.ts'
import { expose, Handle } from '../events/handle.ts'
import { reportError } from '../events/report-error.ts'
import { publicCapability } from '../keys/capability.ts'
import { Keyring } from '../keys/keyring.ts'
import { createLogger } from '../logger.ts'
import { startNetwork } from '../network/start-network.ts'
import { checkName } from '../options.ts'
import { Lifecycle, notStarted } from '../startup/lifecycle.ts'
import { readIdentity } from '../store/stored-identity.ts'
import { systemClock } from '../time/clock.ts'
import { readAppOptions } from './options.ts'
import { prepareOutsideIdentity } from './outside-identity.ts'
import { PeerRelations } from './peer-events.ts'
import { Registry } from './registry.ts'
import type { AppOptions, AppSettings } from './options.ts'
import type { App, AppEvents, Collaboration } from './types.ts'
import type { Engine } from '../collaboration/engine.ts'
import type { OutsideIdentity } from '../collaboration/features/identities/identities.ts'
import type { FeatureMembers } from '../collaboration/features.ts'
import type { CollaborationOptions } from '../collaboration/options.ts'
import type { TypeName } from '../collaboration/shared.ts'
import type { Identity, IdentityKey } from '../keys/identity.ts'
import type { ConnectionStatus } from '../network/connections/connection-status.ts'
import type { IpfsNetwork } from '../network/ipfs-network.ts'
import type { IpfsNode } from '../network/node/ipfs-node.ts'
import type { Running } from '../startup/lifecycle.ts'
import type { Changes } from '../store/key-value-store.ts'
import type { Repo } from '../store/repo.ts'
import type { Multiaddr } from '@multiformats/multiaddr'
import type { EventEmitter } from 'eventemitter3'
import { host } from '#host'

const log = createLogger('app')

interface Run extends Running {
  readonly repo: Repo
  readonly network: IpfsNetwork
  readonly identity: IdentityKey
}

export class PeerBaseApp {
  readonly name: string
  readonly handle: App
  readonly #settings: AppSettings
  readonly #unwritten = new Map<string, Changes>()
  #registry = new Registry()
  #identity: Identity | undefined
  #outside: OutsideIdentity | undefined
  #connections: readonly ConnectionStatus[] = []
  readonly #lifecycle: Lifecycle<Run>
  readonly #relations = new PeerRelations(peer => this.#addressesOf(peer), (event, peer) => { this.#fire(event, peer) })
  readonly #report = (error: Error): void => { reportError(error, this.handle) }
  readonly #events = new EventQueue(this.#report)

  constructor (name: string, options?: AppOptions) {
    this.name = checkName("The app's name", name)
    this.#settings = readAppOptions(name, options)
    this.#lifecycle = new Lifecycle(this.#settings.repo, async repo => this.#launch(repo), this.#report)
    this.handle = expose(new Handle<AppEvents>(), this as PeerBaseApp, ['name', 'ipfs', 'identity', 'connections', 'peerCountGuess', 'peerCountEstimate', 'start', 'stop', 'collaborate'])
  }

  get ipfs (): IpfsNode {
    return this.#lifecycle.node
  }

  get identity (): Identity {
    return this.#settings.identity?.identity ?? this.#identity ?? notStarted()
  }

  connections (): readonly ConnectionStatus[] {
    return this.#connections
  }

  peerCountGuess (): number {
    if (!this.#lifecycle.isRunning) {
      return 0
    }
    const { peerId, census, peersAtHubs } = this.#lifecycle.run.network
    const known = new Set([peerId, ...census.peers, ...this.#registry.running.flatMap(engine => [...collaborationOf(engine).peers()])])
    // A hub's count has this peer, and not the hub.
    return Math.max(known.size, peersAtHubs + 1)
  }

  peerCountEstimate (): number {
    return this.peerCountGuess()
  }

  async start (): Promise<void> {
    await this.#lifecycle.start()
  }

  async stop (): Promise<void> {
    // What is opened from now on belongs to the next run.
    const registry = this.#registry
    this.#registry = new Registry()
    const [failure, ...more] = await this.#lifecycle.stop(async () => registry.stopAll()) ?? []
    log('%s has stopped', this.name)
    more.map(toError).forEach(this.#report)
    if (failure !== undefined) {
      throw toError(failure)
    }
  }

  async collaborate<Type extends TypeName, Element = unknown> (name: string, type: Type, options?: CollaborationOptions<Element>): Promise<Collaboration<Type, Element>> {
    checkName("The collaboration's name", name)
    findType(type)
    const { capability, settings } = readCollaborationOptions(options, this.#settings.strict)
    const typeOptions = readTypeOptions(type, options)
    const initial = readInitialOption(type, options, this.#settings.strict)
    const keyring = new Keyring(this.name, name, capability ?? publicCapability(this.name, name))
    const registry = this.#registry
    const started = this.#lifecycle.start()
    // A failure is this call's to throw, even if it comes before this call's turn.
    started.catch(() => {})
    const engine = await registry.turns.take(name, async () => {
      const { repo, network, identity } = await started
      const shelf = { store: repo.store, unwritten: this.#unwritten }
      const readEpochs = async (): Promise<Epochs> => Epochs.read(settings.storeStrategyName === 'memory' ? undefined : shelf, keyring, identity)
      const epochs = await readEpochs()
      const existing = registry.find(name, epochs.ids)
      if (existing?.root.stopping === false) {
        return existing
      }
      await existing?.stop().catch(() => {})
      const first = epochs.line[0].id
      const tabs = settings.storeStrategyName === 'memory' ? undefined : repo.tabs
      return openCollaboration({
        app: this.handle,
        type,
        typeOptions,
        epochs: existing === undefined ? epochs : await readEpochs(),
        isPublic: capability === undefined,
        strict: this.#settings.strict,
        identity,
        blocks: repo.blocks,
        outside: this.#outside,
        settings,
        gossip: this.#settings.gossip,
        trustedPinners: this.#settings.trustedPinners,
        network,
        shelf,
        clock: systemClock,
        findOther: (ids, self) => registry.find(name, ids, self),
        linkChanged: (direction, peer, begins) => { this.#relations.change(`${direction} `, peer, begins) },
        inTurn: async step => registry.turns.take(name, step),
        isOpenElsewhere: repo.tabs && (async () => repo.tabs?.isOpenInAnother(first) ?? false),
        opened: opened => {
          const leave = tabs?.markOpen(first)
          registry.add(opened)
          opened.hooks.on('stopped', () => leave?.())
        }
      })
    })
    const collaboration = collaborationOf(engine)
    if (collaboration.type !== type) {
      throw typeMismatch(name, collaboration.type, type)
    }
    if (differs(engine, keyring)) {
      throw new AlreadyOpenError(`The collaboration ${quote(name)} is open with ${collaboration.readOnly ? 'read-only' : collaboration.access} keys. Stop it before opening it with others`)
    }
    engine.giveInitial(engine.root, initial)
    return collaboration as unknown as Collaboration<Type, Element>
  }

  // The event waits, because the links or connections are in the middle of changing.
  #fire<Event extends keyof AppEvents> (event: Event, ...args: AppEvents[Event]): void {
    this.#events.add(this.handle, event, ...args)
    queueMicrotask(() => { this.#events.flush() })
  }

  #addressesOf (peer: string): Multiaddr[] {
    return this.ipfs.libp2p.getConnections().filter(({ remotePeer }) => remotePeer.toString() === peer).map(({ remoteAddr }) => remoteAddr)
  }

  async #launch (repo: Repo): Promise<Run> {
    const identity = this.#settings.identity ?? await readIdentity(repo, this.#report)
    if (identity.identity.id !== this.#identity?.id) {
      this.#identity = identity.identity
      this.#outside = prepareOutsideIdentity(this.#settings.identityProof, identity.identity.id, this.#report)
    }
    const network = await startNetwork({
      ...this.#settings,
      ...repo,
      appName: this.name,
      report: this.#report,
      neighbourChanged: (peer, connected) => { this.#relations.change('', peer, connected) },
      connectionsChanged: connections => {
        if (connections.length + this.#connections.length > 0) {
          this.#connections = connections
          this.#fire('connections changed', connections)
        }
      }
    })
    log('%s has started as %s', this.name, network.peerId)
    const running = new AbortController()
    host.onHidden?.(() => { this.#registry.running.forEach(({ sessions }) => { sessions.session.sendAndSave() }) }, running.signal)
    return {
      repo,
      network,
      identity,
      node: network.node,
      async stop () {
        running.abort()
        await network.stop()
      }
    }
  }
}

function collaborationOf ({ root }: Engine): Collaboration {
  // The members left out are those whose types depend on the type's name, or refer to the public type again.
  return root.handle as unknown as FeatureMembers satisfies Omit<Collaboration, keyof EventEmitter | 'app' | 'shared' | 'type' | 'sub' | 'gossip' | 'valueAt'> as unknown as Collaboration
}

/** Whether the engine is under these keys now, and has more power to write than they give, or any less power. */
function differs ({ sessions: { access, keyring } }: Engine, { verifier, canWrite, capability }: Keyring): boolean {
  return access !== 'none' && keyring.verifier.id === verifier.id && (keyring.canWrite !== canWrite || (capability.ownerSecret !== undefined && access !== 'owner'))
}
