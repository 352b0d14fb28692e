// Turns what is stored into rows, and checks what is about to be stored. Fields that the schema does not know are
// kept either way, because a later version of the app may have written them.

import { freeze } from '../crdt/element/freeze.ts'
import { containerKind } from '../crdt/json/edit/literal.ts'
import { describePath } from '../crdt/json/path.ts'
import { InvalidOptionError, SchemaError, toError } from '../errors.ts'
import type { CollectionOptions, InvalidRecord } from './types.ts'

export type Fields = Record<string, unknown>
export type AnyRow = Fields & { id: string }
type Issues = InvalidRecord['issues']

export function isObject (value: unknown): value is Fields {
  return containerKind(value) === 'Object'
}

/** A copy that can be edited, of a frozen value or a draft. */
export function copyOf<Value> (value: Value): Value {
  if (Array.isArray(value)) {
    return Array.from(value, copyOf) as Value
  }
  if (isObject(value)) {
    return Object.fromEntries(Object.entries(value).filter(([, inner]) => inner !== undefined).map(([key, inner]) => [key, copyOf(inner)])) as Value
  }
  return value instanceof Set || value instanceof Map || value instanceof Date || value instanceof Uint8Array ? structuredClone(value) : value
}

export class Records {
  readonly #options: Pick<CollectionOptions<unknown, unknown>, 'schema' | 'upgrade'>

  constructor (options: Pick<CollectionOptions<unknown, unknown>, 'schema' | 'upgrade'>) {
    this.#options = options
  }

  /** A stored record in today's shape. */
  upgraded (stored: unknown): unknown {
    const copy = isObject(stored) && this.#options.upgrade !== undefined ? copyOf(stored) : undefined
    return copy === undefined ? stored : this.#options.upgrade?.(copy) ?? copy
  }

  /** A record that another replica wrote cannot be refused, so nothing here throws for its sake. */
  read (id: string, stored: unknown): { row: AnyRow } | { issues: Issues } {
    try {
      const record = this.upgraded(stored)
      const result = this.#validate(id, record)
      return 'issues' in result ? result : { row: freeze({ ...overlay(record, result.value, true) as Fields, id }) }
    } catch (error) {
      if (error instanceof InvalidOptionError) {
        throw error
      }
      return { issues: [{ message: toError(error).message }] }
    }
  }

  /** Throws `SchemaError` unless the record is valid. Returns it with the schema's defaults, which may differ at each call. */
  check (id: string, record: unknown): Fields {
    const result = this.#validate(id, record)
    if ('issues' in result) {
      const [{ message, path = [] }] = result.issues
      const steps = path.map(step => typeof step === 'object' ? step.key : step).map(step => typeof step === 'number' ? step : String(step))
      throw new SchemaError(`${describePath(steps, 'record')} is not valid: ${message}`, result.issues)
    }
    const filled = overlay(record, result.value, false) as Fields
    if (!Object.hasOwn(record as Fields, 'id')) {
      delete filled.id
    }
    return 'issues' in this.#validate(id, filled) ? record as Fields : filled
  }

  // The id is the record's key. A schema may or may not have a field for it.
  #validate (id: string, record: unknown): { value: unknown } | { issues: Issues } {
    if (!isObject(record)) {
      return { issues: [{ message: 'A record must be a plain object' }] }
    }
    const { id: _, ...fields } = record
    const without = this.#run(fields)
    const withId = 'issues' in without ? this.#run({ ...fields, id }) : without
    return 'issues' in withId && 'issues' in without && withId.issues.length >= without.issues.length ? without : withId
  }

  #run (record: Fields): { value: unknown } | { issues: Issues } {
    const result = this.#options.schema?.['~standard'].validate(record) ?? { value: record }
    if (result instanceof Promise) {
      result.catch(() => {})
      throw new InvalidOptionError('The option schema must not be asynchronous')
    }
    return result.issues === undefined ? { value: result.value } : { issues: result.issues }
  }
}

/** `given` with what only `parsed` has. Where both have a value, `prefersParsed` decides. */
function overlay (given: unknown, parsed: unknown, prefersParsed: boolean): unknown {
  if (given === parsed || given === undefined) {
    return parsed
  }
  if (Array.isArray(given) && Array.isArray(parsed) && given.length === parsed.length) {
    const merged = given.map((element, index) => overlay(element, parsed[index], prefersParsed))
    return merged.every((element, index) => element === given[index]) ? given : merged
  }
  if (isObject(given) && isObject(parsed)) {
    const entries = Object.entries(parsed).map(([key, value]) => [key, overlay(Object.hasOwn(given, key) ? given[key] : undefined, value, prefersParsed)] as const)
    return Object.isFrozen(given) && entries.every(([key, value]) => value === given[key]) ? given : { ...given, ...Object.fromEntries(entries) }
  }
  return prefersParsed ? parsed : given
}
