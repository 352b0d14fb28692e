import { OptionReader } from '../../../options.ts'
import { pathKey } from '../../path-key.ts'
import { checkOptions } from '../../unknown-options.ts'
import { OpenUndoManager } from './undo-manager.ts'
import type { UndoHost, UndoManager, UndoOptions } from './undo-manager.ts'
import type { Journal } from '../../../crdt/journal.ts'
import type { Part } from '../../document/part.ts'
import type { Feature, FeatureHost } from '../../feature.ts'

export function undoFeature (host: Pick<FeatureHost, 'session' | 'clock' | 'hooks' | 'events' | 'transact'>): Feature<{ undoManager(options?: UndoOptions): UndoManager }> {
  const { clock, events, transact, hooks } = host
  const managers = new UndoManagers({ clock, events, transact, midBatch: () => host.session.midBatch })
  hooks.on('batch ended', () => { managers.batchEnded() }).on('closed', path => { managers.closed(path) }).on('rebuilt', () => { managers.reset().forEach(part => { managers.opened(part) }) })
  return open => {
    managers.opened(open.part)
    return {
      undoManager (options) {
        checkOptions<UndoOptions>(open, options, { captureTimeoutMS: true, maxSteps: true, allTypes: true })
        open.checkOpen()
        return managers.manager(open.path, options, () => { open.checkWritable() })
      }
    }
  }
}

/** The undo managers of a root and all its subs. */
export class UndoManagers {
  readonly #host: UndoHost
  /** Both by path, and only for what is open. */
  readonly #parts = new Map<string, Part>()
  readonly #managers = new Map<string, OpenUndoManager>()

  constructor (host: UndoHost) {
    this.#host = host
  }

  /** A collaboration or sub has been opened on `part`. */
  opened (part: Part): void {
    this.#parts.set(pathKey(part.path), part)
    this.#setJournal(part)
  }

  /** The collaboration or sub at `path` has stopped. */
  closed (path: readonly string[]): void {
    const key = pathKey(path)
    const part = this.#parts.get(key)
    this.#managers.get(key)?.forget()
    this.#managers.delete(key)
    this.#parts.delete(key)
    if (part !== undefined) {
      part.journal = undefined
      this.#managers.forEach(manager => { manager.forget(part) })
    }
  }

  /** A mutator call, a whole transaction or a batch of remote changes has ended. Events are flushed next. */
  batchEnded (): void {
    if (this.#managers.size > 0) {
      this.#managers.forEach(manager => { manager.batchEnded() })
    }
  }

  /** Every part has a new state, so no step can be undone. Returns the parts, for `opened`. */
  reset (): Part[] {
    const parts = [...this.#parts.values()]
    parts.forEach(part => { part.journal = undefined })
    this.#parts.clear()
    this.#managers.forEach(manager => { manager.forget() })
    return parts
  }

  /** `checkWritable` throws unless the collaboration at `path` may be changed now. */
  manager (path: readonly string[], given: unknown, checkWritable: () => void): UndoManager {
    const options = new OptionReader(given)
    const captureTimeoutMS = options.duration('captureTimeoutMS', 500)
    const maxSteps = options.number('maxSteps', 100, 'a whole number from 1 up', value => value >= 1 && Math.floor(value) === value)
    const key = pathKey(path)
    const part = this.#parts.get(key)
    const allTypes = options.get('allTypes') === undefined ? part?.type === 'json' && part.builtIn : options.flag('allTypes')
    const stopped = (): void => {
      if (this.#managers.get(key) === manager) {
        this.#managers.delete(key)
        this.#parts.forEach(this.#setJournal)
      }
    }
    const manager = this.#managers.get(key) ?? new OpenUndoManager({ host: this.#host, path, captureTimeoutMS, maxSteps, allTypes, checkWritable, stopped })
    this.#managers.set(key, manager)
    this.#parts.forEach(this.#setJournal)
    return manager.handle
  }

  readonly #setJournal = (part: Part): void => {
    const followers = (): OpenUndoManager[] => [...this.#managers.values()].filter(manager => manager.follows(part))
    const note: Journal['note'] = (edit, begin, typing = false) => {
      followers().forEach(manager => { manager.note(part, edit, begin, typing && !this.#host.midBatch()) })
    }
    part.journal = followers().length > 0 ? part.journal ?? { note } : undefined
  }
}
