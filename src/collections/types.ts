import type { StandardSchemaV1 } from '@standard-schema/spec'

/** A record as it is read: with its id, and frozen. */
export type Row<Fields> = Omit<Fields, 'id'> & { id: string }

/** Any Standard Schema, such as Zod's or Valibot's. */
export type Schema<Input = unknown, Output = Input> = StandardSchemaV1<Input, Output>

export interface CollectionOptions<Input = Record<string, unknown>, Output = Input> {
  /** Checks each write made here, and each record as it is read. It must not be asynchronous. */
  schema?: Schema<Input, Output>
  /** The fields that queries can look records up by, where they would otherwise try each one. */
  indexes?: ReadonlyArray<FieldName<Output>>
  /** Turns a copy of a stored record into today's shape as it is read. It is given every record, old or not. */
  upgrade?(record: Record<string, unknown>): unknown
}

/** The name of a field, or names joined by dots. */
export type FieldName<Fields> = (keyof Row<Fields> & string) | `${keyof Fields & string}.${string}`

type ElementOf<Value> = Value extends ReadonlyArray<infer Element> ? Element : never
type Comparand<Value> = Value | ElementOf<Value> | null

export interface Operators<Value> {
  $eq?: Comparand<Value>
  $ne?: Comparand<Value>
  $lt?: Comparand<Value>
  $lte?: Comparand<Value>
  $gt?: Comparand<Value>
  $gte?: Comparand<Value>
  $in?: ReadonlyArray<Comparand<Value>>
  $nin?: ReadonlyArray<Comparand<Value>>
  $all?: ReadonlyArray<ElementOf<Value>>
  $size?: number
  $exists?: boolean
  $regex?: string | RegExp
  $options?: string
  $elemMatch?: Where<ElementOf<Value>> | Operators<ElementOf<Value>>
  $not?: Operators<Value> | RegExp
}

/** A query in MongoDB's language. */
export type Where<Fields> =
  { [Name in keyof Fields]?: Comparand<Fields[Name]> | Operators<Fields[Name]> | (Extract<Comparand<Fields[Name]>, string> extends never ? never : RegExp) } &
  { [Path in `${keyof Fields & string}.${string}`]?: unknown } &
  { [Logic in '$and' | '$or' | '$nor']?: ReadonlyArray<Where<Fields>> }

/** With a minus in front, descending. */
export type Order<Fields> = FieldName<Fields> | `-${FieldName<Fields>}`

/** For a field that holds an id, or an array of ids, the collection that they name. */
export type Include<Fields> = { [Name in keyof Fields]?: Pick<Collection<never, unknown>, 'get'> }

export interface Query<Fields, Included = Include<Fields>> {
  where?: Where<Row<Fields>>
  /** Ties go by id, as does a query with no order. */
  orderBy?: Order<Fields> | ReadonlyArray<Order<Fields>>
  limit?: number
  offset?: number
  /** Puts the records that a field names in its place. */
  include?: Included & Record<Exclude<keyof Included, keyof Fields>, never>
}

type Related<Ids, Other> = Other extends { get(id: string): infer Found } ? NonNullable<Ids> extends readonly unknown[] ? Array<NonNullable<Found>> : Found : never

/** A row, with the records that `Included` names in place of their ids. */
export type Result<Fields, Included> = [keyof Included] extends [never]
  ? Row<Fields>
  : Omit<Row<Fields>, keyof Included> & { [Name in keyof Included & keyof Fields]: Related<Fields[Name], Included[Name]> }

export interface InvalidRecord {
  readonly id: string
  /** As it is stored. */
  readonly value: unknown
  readonly issues: readonly StandardSchemaV1.Issue[]
}

/** A view of an object whose keys are ids, and whose values are records. It stores nothing of its own. */
export interface Collection<Input = Record<string, unknown>, Output = Input> {
  /** Adds a record, and returns its id: its own field `id` if it has one, and otherwise a random one. */
  insert(record: Omit<Input, 'id'> & { id?: string }): string

  /** Undefined if there is no such record, or if it is invalid. */
  get(id: string): Row<Output> | undefined

  /** Assigns some fields, of which `undefined` deletes one, or edits the record as a draft. */
  update(id: string, changes: Partial<Input> | ((draft: Input) => unknown)): void

  /** Returns whether there was such a record. */
  remove(id: string): boolean

  find<Included extends Include<Output> = Record<never, never>>(query?: Query<Output, Included>): ReadonlyArray<Result<Output, Included>>

  /** How many records match, whatever the query's `limit` and `offset`. */
  count(query?: Query<Output>): number

  /** Calls `listener` now, and then whenever the result changes, until the returned function is called. */
  watch<Included extends Include<Output> = Record<never, never>>(query: Query<Output, Included>, listener: (rows: ReadonlyArray<Result<Output, Included>>) => void): () => void

  /** The records that the schema refuses, which no other call shows. */
  invalid(): readonly InvalidRecord[]
}
