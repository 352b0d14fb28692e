import { InvalidArgumentError, InvalidOptionError, quote } from './errors.ts'
import { MAX_DELAY_MS } from './time/clock.ts'

const MAX_NAME_LENGTH = 1024

// Commas and spaces part the items of a list. A comma in a URL's query does so only if another address follows it.
const LIST_ITEM = /[^\s,?]*\?(?:[^\s,]|,(?![\s,/"']|wss?:|$))*|[^\s,]+/gi

export function checkName (what: string, name: unknown): string {
  if (typeof name !== 'string' || name === '' || name.length > MAX_NAME_LENGTH) {
    throw new InvalidArgumentError(`${what} must be a string of 1 to ${MAX_NAME_LENGTH} characters, not ${quote(name)}`)
  }
  return name
}

export function isPlainObject (value: unknown): boolean {
  return value != null && Object.getPrototypeOf(Object.getPrototypeOf(value) ?? value) === null
}

/** Reads and checks the options that a user gave. One that is null or undefined takes its default. */
export class OptionReader {
  readonly #given: Record<string, unknown>
  readonly #prefix: string
  /** The names that have been read, with the reader of each that holds more options. */
  readonly #read = new Map<string, OptionReader | undefined>()

  constructor (given: unknown, path?: string) {
    if (given != null && (typeof given !== 'object' || Array.isArray(given) || given instanceof Promise)) {
      // A string in this place may well be a key string.
      const found = typeof given === 'string' ? 'a string' : quote(given)
      throw new InvalidOptionError(`${path === undefined ? 'The options' : `The option ${path}`} must be an object, not ${found}`)
    }
    this.#given = (given ?? {}) as Record<string, unknown>
    this.#prefix = path === undefined ? '' : `${path}.`
  }

  get (name: string): unknown {
    this.#read.set(name, this.#read.get(name))
    return this.#given[name] ?? undefined
  }

  entries (): Array<[string, unknown]> {
    return Object.entries(this.#given)
  }

  nested (name: string): OptionReader {
    const reader = this.#read.get(name) ?? new OptionReader(this.get(name), this.#prefix + name)
    this.#read.set(name, reader)
    return reader
  }

  /** The options, at any depth, that were given and have not been read, and those that have been read. Each is a dotted path. */
  paths (): { unread: string[], read: string[] } {
    const below = [...this.#read.values()].flatMap(reader => reader?.paths() ?? [])
    const pathOf = (name: string): string => this.#prefix + name
    return {
      unread: [...Object.keys(this.#given).filter(name => !this.#read.has(name)).map(pathOf), ...below.flatMap(({ unread }) => unread)],
      read: [...[...this.#read.keys()].map(pathOf), ...below.flatMap(({ read }) => read)]
    }
  }

  flag (name: string): boolean {
    const value = this.get(name) ?? false
    if (typeof value !== 'boolean') {
      throw this.invalid(name, 'true or false')
    }
    return value
  }

  duration (name: string, fallback: number, min = 0): number {
    return this.number(name, fallback, `a number of milliseconds from ${min} to ${MAX_DELAY_MS}`, value => value >= min && value <= MAX_DELAY_MS)
  }

  number (name: string, fallback: number, allowed: string, isAllowed: (value: number) => boolean): number {
    const value = this.get(name) ?? fallback
    if (typeof value !== 'number' || !isAllowed(value)) {
      throw this.invalid(name, allowed)
    }
    return value
  }

  choice<T extends string> (name: string, fallback: T, choices: readonly T[]): T {
    const value = this.get(name) ?? fallback
    if (!choices.includes(value as T)) {
      throw this.invalid(name, `one of ${choices.map(quote).join(', ')}`)
    }
    return value as T
  }

  /** One value or a list. One string may hold several, as it does when it comes from the environment. */
  list<T> (name: string, allowed: string, parse: (text: string) => T, fallback: readonly string[] = []): T[] {
    const given = this.get(name) ?? fallback
    const items: unknown[] = typeof given === 'string' ? given.match(LIST_ITEM) ?? [] : [given].flat()
    return items.map(item => {
      try {
        return parse(String(item).trim().replace(/^(["'])(.*)\1$/, '$2'))
      } catch (cause) {
        const why = cause instanceof InvalidArgumentError ? `. ${cause.message}` : ''
        const shown = typeof item === 'string' ? item.replace(/:\/\/[^/]*@/, '://…@') : item
        throw new InvalidOptionError(this.invalid(name, allowed, shown).message + why, { cause })
      }
    })
  }

  invalid (name: string, allowed: string, value = this.get(name)): InvalidOptionError {
    return new InvalidOptionError(`The option ${this.#prefix}${name} must be ${allowed}, not ${quote(value)}`)
  }
}
