import { DotStore } from './dot-store.ts'
import { MUTATORS } from './operations.ts'
import type { Edit } from './entry.ts'
import type { NestableType } from './nestable.ts'
import type { CrdtHost, CrdtType } from '../crdt.ts'

/** What a type has beyond its entry in `MUTATORS`. */
interface Extras<Mutators, Readers> {
  readonly mutators?: Partial<Mutators>
  readonly readers: Readers
  /** Makes the edits that those in `MUTATORS` plan, in place of the store. */
  edit?(edit: Edit): void
}

/** The `CrdtType` of a dot store whose root is a `type`. The caller vouches for the type parameters. */
export function causalType<Value, Mutators, Readers, Change> (
  type: NestableType,
  extend: (store: DotStore, host: CrdtHost<Change>) => Extras<Mutators, Readers>
): CrdtType<Value, Mutators, Readers, Change> {
  return (host) => {
    const store = new DotStore(type, host as CrdtHost<unknown>)
    const { mutators, readers, edit = (planned: Edit) => store.edit(store.root, planned) } = extend(store, host)
    const direct = Object.entries(MUTATORS[type]).map(([name, mutator]) => {
      return [name, (argument: unknown) => edit(mutator(argument).plan(store.root, store.replicaId))]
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
