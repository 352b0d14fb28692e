import { EventEmitter } from 'eventemitter3'
import { Lifecycle } from '../app/lifecycle.ts'
import { reportError } from '../collaboration/report-error.ts'
import type { Running } from '../app/lifecycle.ts'
import type { Emitter } from '../collaboration/event-queue.ts'
import type { IpfsNode } from '../network/ipfs-node.ts'
import type { OpenDatabase } from '../store/repo-location.ts'
import type { Repo, RepoStores } from '../store/repo.ts'

/** What a pinner and a relay have alike. */
export abstract class Server<Events extends object, Run extends Running> extends EventEmitter<Events> {
  protected readonly lifecycle: Lifecycle<Run>
  protected readonly report = (error: Error): void => { reportError(error, this as unknown as Emitter) }

  constructor (repo: string | RepoStores) {
    super()
    this.lifecycle = new Lifecycle(repo, async opened => this.launch(opened), this.report, database => this.adapt(database))
  }

  get ipfs (): IpfsNode {
    return this.lifecycle.node
  }

  async start (): Promise<void> {
    await this.lifecycle.start()
  }

  async stop (): Promise<void> {
    await this.lifecycle.stop()
  }

  async peerId (): Promise<string> {
    return (await this.lifecycle.start()).node.libp2p.peerId.toString()
  }

  /** Gives the database that the repo is to use, each time that one is opened. */
  protected adapt (database: OpenDatabase): OpenDatabase {
    return database
  }

  protected abstract launch (repo: Repo): Promise<Run>
}
