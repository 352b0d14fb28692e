import { EventEmitter } from 'eventemitter3'
import { typeMismatch } from '../collaboration/open-part.ts'
import { readCollaborationOptions, readTypeOptions } from '../collaboration/options.ts'
import { reportError } from '../collaboration/report-error.ts'
import { openCollaboration } from '../collaboration/tree.ts'
import { findType } from '../crdt/types.ts'
import { AlreadyOpenError, quote, StoppedError, toError } from '../errors.ts'
import { publicCapability } from '../keys/capability.ts'
import { Keyring } from '../keys/keyring.ts'
import { createLogger } from '../logger.ts'
import { startNetwork } from '../network/start-network.ts'
import { checkName } from '../options.ts'
import { openRepo } from '../store/repo.ts'
import { systemClock } from '../time/clock.ts'
import { readAppOptions } from './options.ts'
import { Registry } from './registry.ts'
import type { AppOptions, AppSettings } from './options.ts'
import type { App, AppEvents, Collaboration } from './types.ts'
import type { CollaborationOptions } from '../collaboration/options.ts'
import type { TypeName } from '../collaboration/shared.ts'
import type { IpfsNetwork } from '../network/ipfs-network.ts'
import type { IpfsNode } from '../network/ipfs-node.ts'
import type { Changes } from '../store/key-value-store.ts'
import type { Repo } from '../store/repo.ts'

const log = createLogger('app')

interface Running {
  readonly repo: Repo
  readonly network: IpfsNetwork
}

export class PeerBaseApp extends EventEmitter<AppEvents> implements App {
  readonly name: string
  readonly #settings: AppSettings
  readonly #unwritten = new Map<string, Changes>()
  #registry = new Registry()
  #running: Running | undefined
  #node: IpfsNode | undefined
  /** Starts and stops take turns, in the order in which they were asked for. */
  #turn: Promise<unknown> = Promise.resolve()

  constructor (name: string, options?: AppOptions) {
    super()
    this.name = checkName("The app's name", name)
    this.#settings = readAppOptions(name, options)
  }

  get ipfs (): IpfsNode {
    if (this.#node === undefined) {
      throw new StoppedError('The app has no IPFS node yet: await app.start() first')
    }
    return this.#node
  }

  async start (): Promise<void> {
    await this.#start()
  }

  async stop (): Promise<void> {
    // What is opened from now on belongs to the next run.
    const registry = this.#registry
    this.#registry = new Registry()
    await this.#inTurn(async () => {
      const [failure, ...more] = await registry.stopAll()
      const running = this.#running
      this.#running = undefined
      await running?.network.stop().finally(async () => running.repo.close())
      log('%s has stopped', this.name)
      more.forEach(error => { reportError(toError(error), this) })
      if (failure !== undefined) {
        throw toError(failure)
      }
    })
  }

  async collaborate<Type extends TypeName, Element = unknown> (name: string, type: Type, options?: CollaborationOptions): Promise<Collaboration<Type, Element>> {
    checkName("The collaboration's name", name)
    findType(type)
    const { capability, settings } = readCollaborationOptions(options)
    const typeOptions = readTypeOptions(type, options)
    const keyring = new Keyring(this.name, name, capability ?? publicCapability(this.name, name))
    const collaboration = await this.#registry.open(keyring.verifier.id, this.#start(), async ({ repo, network }, stopped) =>
      openCollaboration({
        app: this,
        type,
        typeOptions,
        keyring,
        writer: keyring.createWriter(),
        settings,
        gossip: this.#settings.gossip,
        network,
        shelf: { store: repo.store, unwritten: this.#unwritten },
        clock: systemClock,
        stopped
      }))
    if (collaboration.type !== type) {
      throw typeMismatch(name, collaboration.type, type)
    }
    if (collaboration.canWrite !== keyring.canWrite) {
      throw new AlreadyOpenError(`The collaboration ${quote(name)} is open with ${collaboration.canWrite ? 'write' : 'read-only'} keys. Stop it before opening it with others`)
    }
    return collaboration as unknown as Collaboration<Type, Element>
  }

  async #start (): Promise<Running> {
    return this.#inTurn(async () => (this.#running ??= await this.#run()))
  }

  async #run (): Promise<Running> {
    const repo = await openRepo(this.#settings.repo)
    const network = await startNetwork({ ...this.#settings, ...repo, appName: this.name }).catch(async (error: unknown) => {
      await repo.close()
      throw error
    })
    this.#node = network.node
    log('%s has started as %s', this.name, network.peerId)
    if (repo.damage !== undefined) {
      reportError(repo.damage, this)
    }
    return { repo, network }
  }

  async #inTurn<T> (step: () => Promise<T>): Promise<T> {
    const done = this.#turn.then(step)
    this.#turn = done.catch(() => {})
    return done
  }
}
