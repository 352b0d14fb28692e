/** What `join` has as `this`. */
export interface JoinContext<Change = unknown> {
  /** Fires `change` on `shared`. */
  changed(change: Change): void
}

/** What `incrementalValue` keeps from one call to the next. */
export interface ValueCache<Value = unknown> {
  value: Value
}

interface PureMembers<State, Value, Change> {
  /** A whole number, by default 1. Raise it when the data gains something that the previous definition would drop. */
  version?: number
  initial(): State
  /** Associative, commutative and idempotent. `b` is a delta or a whole state, and has been copied as plain data. */
  join(this: JoinContext<Change>, a: State, b: State): State
  value(state: State): Value
  /** If present, it is called after each join, and the value is taken from what it returns. */
  incrementalValue?(before: State, after: State, delta: State, cache: ValueCache<Value> | undefined): ValueCache<Value>
}

/** A delta-CRDT as pure functions. Each mutator returns a delta, or nothing if there is nothing to do. */
export interface TypeDefinition<State = unknown, Value = unknown, Change = unknown> extends PureMembers<State, Value, Change> {
  mutators?: Record<string, (replicaId: string, state: State, ...args: never[]) => State | undefined>
}

/** The same, made anew for each replica. */
export type TypeFactory<State = unknown, Value = unknown, Change = unknown> = (replicaId: string) =>
PureMembers<State, Value, Change> & { mutators?: Record<string, (state: State, ...args: never[]) => State | undefined> }

/** A type that keeps its own state and has its own binary format, as a CRDT library's document does. */
export interface TypePlugin<Value = unknown, Change = unknown> {
  /** A whole number, by default 1. Raise it when the data gains something that the previous definition would drop. */
  version?: number
  create(context: PluginContext<Change>): PluginInstance<Value>
}

export interface PluginContext<Change = unknown> {
  /** 32 hex digits. For a writer they have never been used before. */
  readonly replicaId: string
  /** Throws if `commit` would now be refused, as with read-only keys. Call it before changing anything. */
  checkWritable(): void
  /** Replicates a local change that has been applied. Each of `changes` is fired as a `change` event. */
  commit(delta: Uint8Array, changes?: readonly Change[]): void
  /** The same for a change to the instance's `annex`. */
  commitToAnnex(delta: Uint8Array): void
  /** Fires `change` for a remote change, from within `apply` or `merge`. */
  changed(change: Change): void
  /** Emits an `error` on the collaboration, for a failure that has no caller to throw to. */
  report(error: Error): void
  /**
   * For a type that cannot take back an edit which `commit` refused. Until this is called again with `undefined`,
   * `save()` rejects with `reason`, and the collaboration counts as neither saved nor synced.
   */
  holdBack(reason: Error | undefined): void
}

export interface PluginInstance<Value = unknown> {
  /** Methods, getters and values that appear on `shared` as they are. They must not use `this`. */
  readonly members?: object
  /** Called at most once between changes. */
  value(): Value
  /** Applies other replicas' deltas, which come in causal order and may be repeats. Returns whether the value changed. */
  apply(deltas: Uint8Array[]): boolean
  /** The whole state. */
  save(): Uint8Array
  /** Merges another replica's whole state into this one. Returns whether the value changed. */
  merge(state: Uint8Array): boolean
  /** A second state, with deltas of its own. Replicas whose definition has none keep it without reading it. */
  readonly annex?: Pick<PluginInstance, 'apply' | 'save' | 'merge'>
}
