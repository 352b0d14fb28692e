import { attempt, InvalidArgumentError, quote } from '../../errors.ts'
import { checkChangeSize } from '../change-size.ts'
import { decodeData } from '../element/read-value.ts'
import { encodeData } from '../element/write-value.ts'
import { Copies } from './copies.ts'
import { checkFunctions, checkMemberNames, checkVersion, storedBytes } from './plugin-type.ts'
import type { PluginContext, TypeDefinition, TypeFactory, TypePlugin, ValueCache } from './definitions.ts'
import type { VersionedInstance } from './plugin-type.ts'

type Definition = ReturnType<TypeFactory>
type Mutator = (...args: unknown[]) => unknown

/** How many bytes of state each mutator call may encode, on average, to check that a snapshot can hold it. */
const CHECKED_BYTES_PER_CALL = 4096

export function checkDefinition (name: string, definition: TypeDefinition | Definition): void {
  const what = `The type ${quote(name)}`
  checkFunctions(what, definition, ['initial', 'join', 'value', ...definition?.incrementalValue == null ? [] : ['incrementalValue']])
  checkFunctions(what, definition.mutators, Object.keys(definition.mutators ?? {}))
  checkMemberNames(name, definition.mutators ?? {})
  checkVersion(name, definition.version)
}

/** Runs a definition in either of its pure forms. Deltas and states travel as plain data. */
export function purePlugin (name: string, given: TypeDefinition | TypeFactory): TypePlugin {
  return {
    create (context) {
      const definition = typeof given === 'function' ? given(context.replicaId) : given
      checkDefinition(name, definition)
      return createInstance(name, definition as Definition, typeof given === 'function' ? [] : [context.replicaId], context)
    }
  }
}

function createInstance (name: string, definition: Definition, leadingArgs: unknown[], context: PluginContext): VersionedInstance {
  const copies = new Copies()
  let state = definition.initial()
  let cache: ValueCache | undefined
  let callsUntilCheck = 0

  // A state that was past saving before the call is not the call's fault, and refusing would only stop all editing.
  function checkSavable (joined: unknown): void {
    if (--callsUntilCheck < 0) {
      try {
        callsUntilCheck = Math.floor(encodeData(joined, 'state').length / CHECKED_BYTES_PER_CALL)
      } catch (error) {
        if (attempt(() => encodeData(state, 'state')) !== undefined) {
          throw error
        }
      }
    }
  }

  /** Changes nothing if the definition or `check` throws. Returns the changes that it described. */
  function join (bytes: Uint8Array, check?: (joined: unknown) => void): unknown[] {
    const delta = decodeData(bytes)
    const changes: unknown[] = []
    const joined = definition.join.call({ changed: change => { changes.push(copies.of(change)) } }, state, delta)
    if (joined === undefined) {
      throw new InvalidArgumentError(`The join of the type ${quote(name)} must return the joined state`)
    }
    check?.(joined)
    cache = definition.incrementalValue?.(state, joined, delta, cache)
    state = joined
    return changes
  }

  function joinRemote (deltas: Uint8Array[]): boolean {
    const failures: unknown[] = []
    for (const delta of deltas) {
      try {
        join(delta).forEach(change => { context.changed(change) })
      } catch (error) {
        failures.push(error)
      }
    }
    if (failures.length > 0) {
      throw failures[0]
    }
    return true
  }

  // The writer joins the copy that the others will get, so a delta that does not survive copying fails here.
  const wrap = (mutator: Mutator) => (...args: unknown[]): void => {
    context.checkWritable()
    const delta = mutator.call(definition.mutators, ...leadingArgs, state, ...args.map(arg => copies.originalOf(arg)))
    if (delta != null) {
      const bytes = encodeData(delta, 'delta')
      checkChangeSize(storedBytes(bytes.length, definition.version))
      context.commit(bytes, join(bytes, checkSavable))
    }
  }

  return {
    version: definition.version,
    members: Object.fromEntries(Object.entries(definition.mutators ?? {}).map(([key, mutator]) => [key, wrap(mutator as Mutator)])),
    value: () => copies.of(cache === undefined ? definition.value(state) : plain(cache.value)),
    apply: joinRemote,
    save: () => encodeData(state, 'state'),
    merge: bytes => joinRemote([bytes])
  }
}

// Definitions written for delta-crdts keep their cached value as an Immutable.js collection.
function plain (value: unknown): unknown {
  const { toJS } = (value ?? {}) as { toJS?: unknown }
  return typeof toJS === 'function' ? toJS.call(value) : value
}
