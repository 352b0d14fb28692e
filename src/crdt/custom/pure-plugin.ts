import { InvalidArgumentError, quote } from '../../errors.ts'
import { checkChangeSize } from '../change-size.ts'
import { decodeData } from '../element/read-value.ts'
import { encodeData } from '../element/write-value.ts'
import { Copies } from './copies.ts'
import { checkFunctions, checkMemberNames } from './plugin-type.ts'
import type { PluginContext, PluginInstance, TypeDefinition, TypeFactory, TypePlugin, ValueCache } from './definitions.ts'

type Definition = ReturnType<TypeFactory>
type Mutator = (...args: unknown[]) => unknown

export function checkDefinition (name: string, definition: TypeDefinition | Definition): void {
  const what = `The type ${quote(name)}`
  checkFunctions(what, definition, ['initial', 'join', 'value', ...definition?.incrementalValue == null ? [] : ['incrementalValue']])
  checkFunctions(what, definition.mutators, Object.keys(definition.mutators ?? {}))
  checkMemberNames(name, definition.mutators ?? {})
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

function createInstance (name: string, definition: Definition, leadingArgs: unknown[], context: PluginContext): PluginInstance {
  const copies = new Copies()
  let state = definition.initial()
  let cache: ValueCache | undefined

  /** Changes nothing if the definition throws. Returns the changes that it described. */
  function join (bytes: Uint8Array): unknown[] {
    const delta = decodeData(bytes)
    const changes: unknown[] = []
    const joined = definition.join.call({ changed: change => { changes.push(copies.of(change)) } }, state, delta)
    if (joined === undefined) {
      throw new InvalidArgumentError(`The join of the type ${quote(name)} must return the joined state`)
    }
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
      checkChangeSize(bytes.length)
      context.commit(bytes, join(bytes))
    }
  }

  return {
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
