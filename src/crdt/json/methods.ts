// The public face of `json`, with the types that check paths against the document's type.

import type { JsonPath } from './state/item.ts'
import type { AuthorSpan } from '../sequence/authorship.ts'

/** The value of a document. An interface is mapped, because only then is a typed document also an untyped one. */
export type JsonValue<Value> = unknown extends Value ? Record<string, unknown> : { [Key in keyof Value]: Value[Key] }

/** These are values of their own, which a path does not lead into. */
type Whole = Date | Uint8Array | ReadonlySet<unknown> | ReadonlyMap<unknown, unknown>

type StepsOf<Value> = Value extends Whole ? never : Value extends readonly unknown[] ? number : Value extends object ? keyof Value & (string | number) : never

type Below<Value, Step> = Value extends Whole ? undefined : Value extends ReadonlyArray<infer Element> ? Element : Step extends keyof Value ? Value[Step] : undefined

/** The type of what `Path` leads to. It is `unknown` for a path whose steps the compiler does not know. */
export type ValueAt<Value, Path extends JsonPath> =
  unknown extends Value ? unknown
    : Path extends readonly [] ? Value
      : Path extends readonly [infer Step, ...infer Rest extends JsonPath] ? ValueAt<Below<Value, Step>, Rest> : unknown

/** `Path` up to its first wrong step, and there the steps that would be right. */
type Corrected<Value, Path extends JsonPath> =
  unknown extends Value ? Path
    : Path extends readonly [infer Step, ...infer Rest extends JsonPath]
      ? [Step] extends [StepsOf<Value>] ? readonly [Step, ...Corrected<Below<Value, Step>, Rest>] : readonly [StepsOf<Value>, ...Rest]
      : Path

/** `Path`, if it leads to something in `Value` that may be a `Wanted`. */
export type PathIn<Value, Path extends JsonPath, Wanted = unknown> =
  [Path] extends [Corrected<Value, Path>] ? MayBe<ValueAt<Value, Path>, Wanted> extends true ? Path : never : NoInfer<Corrected<Value, Path>>

type MayBe<Value, Wanted> = unknown extends Value ? true : [Extract<Value, Wanted>] extends [never] ? false : true

type Insertable<Target> = unknown extends Target ? string | readonly unknown[] : Target extends string ? string : Target extends ReadonlyArray<infer Element> ? readonly Element[] : never

export interface JsonMutators<Value = unknown> {
  /**
   * Calls `edit` with a draft of the value, and makes what it did to that as one change. An object that it takes out
   * and puts elsewhere is moved. If it throws, nothing has changed. The draft must not be used afterwards.
   */
  change(edit: (draft: JsonValue<Value>) => unknown): void

  /** Assigns a copy of `value` to a key or an index. The index just past an array's end appends. */
  set<const Path extends JsonPath>(path: PathIn<Value, Path>, value: Exclude<ValueAt<Value, Path>, undefined>): void

  /** Deletes a key, or takes an element out of its array. */
  remove<const Path extends JsonPath>(path: PathIn<Value, Path>): void

  /** Moves the item at `from`, with its identity. `to` is its path afterwards. A key there is overwritten. */
  move<const From extends JsonPath, const To extends JsonPath>(from: PathIn<Value, From>, to: PathIn<Value, To>): void

  /** Removes `deleteCount` code units of a string, or elements of an array, at `index`, and inserts `insert` there. */
  splice<const Path extends JsonPath>(path: PathIn<Value, Path, string | readonly unknown[]>, index: number, deleteCount: number, insert?: Insertable<ValueAt<Value, Path>>): void

  /** Makes the splices that turn a string into `text`. */
  setText<const Path extends JsonPath>(path: PathIn<Value, Path, string>, text: string): void

  /** Adds `by`, 1 by default, to a number. Concurrent increments add up. */
  inc<const Path extends JsonPath>(path: PathIn<Value, Path, number>, by?: number): void
}

export interface JsonReaders<Value = unknown> {
  /** One part of the value, without building the rest. It is undefined if there is nothing at the path. */
  get<const Path extends JsonPath>(path: PathIn<Value, Path>): ValueAt<JsonValue<Value>, Path>

  /** The values that were assigned concurrently with the one at `path`, and lost to it. The latest is first. */
  conflicts<const Path extends JsonPath>(path: PathIn<Value, Path>): ReadonlyArray<ValueAt<Value, Path>>

  /** The length of a string or an array, without building it. */
  lengthOf<const Path extends JsonPath>(path: PathIn<Value, Path, string | readonly unknown[]>): number

  /** Returns a function that tells where the item now at `path` is, or whatever has been assigned in its place. */
  follow<const Path extends JsonPath>(path: PathIn<Value, Path>): () => JsonPath | undefined

  /** A position for a cursor in a string, as `text` gives. */
  positionAt<const Path extends JsonPath>(path: PathIn<Value, Path, string>, index: number, side?: 'left' | 'right'): string

  /** Where a position in a string is now. It is undefined if its character has not arrived here. */
  indexAt<const Path extends JsonPath>(path: PathIn<Value, Path, string>, position: string): number | undefined

  /** Who wrote the `count` code units of a string from `index`. By default, all of them. */
  authors<const Path extends JsonPath>(path: PathIn<Value, Path, string>, index?: number, count?: number): AuthorSpan[]
}

/** Nested objects, arrays, strings and numbers, which merge at every level. The value is frozen, and its keys are sorted. */
export interface JsonMethods<Value = unknown> extends JsonMutators<Value>, JsonReaders<Value> {}
