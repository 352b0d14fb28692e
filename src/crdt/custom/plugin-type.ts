import { ByteReader } from '../../encoding/byte-reader.ts'
import { ByteWriter } from '../../encoding/byte-writer.ts'
import { InvalidArgumentError, quote } from '../../errors.ts'
import { checkChangeSize } from '../change-size.ts'
import type { Crdt, CrdtHost, CrdtType } from '../crdt.ts'
import type { PluginInstance, TypePlugin } from './definitions.ts'

/** What `shared` has of its own, or gets from its event emitter. */
const RESERVED = new Set([
  'value', 'on', 'off', 'once', 'emit', 'addListener', 'removeListener', 'removeAllListeners', 'listeners',
  'listenerCount', 'eventNames', '_events', '_eventsCount', '__proto__'
])

export function checkFunctions (what: string, holder: unknown, names: readonly string[]): void {
  for (const name of names) {
    const member = (holder as Record<string, unknown> | undefined)?.[name]
    if (typeof member !== 'function') {
      throw new InvalidArgumentError(`${what} needs a function ${quote(name)}, and has ${quote(member)}`)
    }
  }
}

export function checkMemberNames (type: string, members: object): void {
  const clash = Object.keys(members).find(name => RESERVED.has(name))
  if (clash !== undefined) {
    throw new InvalidArgumentError(`The type ${quote(type)} cannot have a member ${quote(clash)}, because shared uses that name`)
  }
}

/** A delta is the list of the plug-in's own deltas, and a state is the plug-in's own. */
class PluginCrdt implements Crdt {
  readonly mutators = {}
  readonly readers = {}
  readonly members: object
  revision = 0
  pendingBytes = 0
  readonly #instance: PluginInstance
  #pending: Uint8Array[] = []

  constructor (name: string, plugin: TypePlugin, host: CrdtHost<unknown>) {
    this.#instance = plugin.create({
      replicaId: host.replicaId,
      checkWritable: () => { host.checkWritable() },
      commit: (delta, changes = []) => {
        checkChangeSize(checkBytes(`A delta of the type ${quote(name)}`, delta).length)
        host.mutate(() => {
          this.#pending.push(new Uint8Array(delta))
          this.pendingBytes += delta.length + 4
          this.revision++
          changes.forEach(change => { host.describe(change) })
        })
      },
      changed: change => { host.describe(change) },
      report: error => { host.report(error) },
      holdBack: reason => { host.holdBack(reason) }
    })
    checkFunctions(`An instance of the type ${quote(name)}`, this.#instance, ['value', 'apply', 'save', 'merge'])
    this.members = this.#instance.members ?? {}
    checkMemberNames(name, this.members)
  }

  value (): unknown {
    return this.#instance.value()
  }

  takeDelta (): Uint8Array {
    const out = new ByteWriter()
    out.list(this.#pending, delta => out.bytes(delta))
    this.#pending = []
    this.pendingBytes = 0
    return out.finish()
  }

  applyDelta (delta: Uint8Array): void {
    const reader = new ByteReader(delta)
    const deltas = reader.list(() => reader.bytes().slice())
    reader.end()
    this.#receive(() => this.#instance.apply(deltas))
  }

  encodeState (): Uint8Array {
    return checkBytes('The saved state of a type', this.#instance.save())
  }

  joinState (state: Uint8Array): void {
    this.#receive(() => this.#instance.merge(state.slice()))
  }

  // Only an explicit "no" is believed: a plug-in may forget to answer, or throw part-way.
  #receive (receive: () => boolean): void {
    let changed = true
    try {
      changed = receive() !== false
    } finally {
      this.revision += changed ? 1 : 0
    }
  }
}

function checkBytes (what: string, value: unknown): Uint8Array {
  if (!(value instanceof Uint8Array)) {
    throw new InvalidArgumentError(`${what} must be a Uint8Array, not ${quote(value)}`)
  }
  return value
}

export function pluginType (name: string, plugin: TypePlugin): CrdtType {
  return host => new PluginCrdt(name, plugin, host)
}
