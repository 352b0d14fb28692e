import { DotStore } from './dot-store.ts'
import { MUTATORS } from './operations.ts'
import type { NestableType } from './nestable.ts'
import type { CrdtHost, CrdtType } from '../crdt.ts'

/** What a type has beyond its entry in `MUTATORS`. */
interface Extras<Mutators, Readers> {
  readonly mutators?: Partial<Mutators>
  readonly readers: Readers
}

/** The `CrdtType` of a dot store whose root is a `type`. The caller vouches for the type parameters. */
export function causalType<Value, Mutators, Readers, Change> (
  type: NestableType,
  extend: (store: DotStore) => Extras<Mutators, Readers>
): CrdtType<Value, Mutators, Readers, Change> {
  return (host) => {
    const store = new DotStore(type, host as CrdtHost<unknown>)
    const { mutators, readers } = extend(store)
    const direct = Object.entries(MUTATORS[type]).map(([name, mutator]) => {
      return [name, (argument: unknown) => store.edit(store.root, mutator(argument).plan(store.root, store.replicaId))]
    })
    return {
      mutators: { ...mutators, ...Object.fromEntries(direct) },
      readers,
      get revision () { return store.revision },
      get pendingBytes () { return store.pendingBytes },
      value: () => store.root.build() as Value,
      takeDelta: () => store.takeDelta(),
      applyDelta: (delta) => store.join(delta),
      encodeState: () => store.encodeState(),
      joinState: (state) => store.join(state)
    }
  }
}

export function noExtras (): { readers: object } {
  return { readers: {} }
}
