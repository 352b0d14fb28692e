import { lend } from '../element/loan.ts'
import { CounterNode } from './counter-node.ts'
import { Leaf } from './entry.ts'
import { FlagNode } from './flag-node.ts'
import { NESTABLE_TYPES } from './nestable.ts'
import { Node } from './node.ts'
import { SetNode } from './set-node.ts'
import { SteadyMap } from './steady-map.ts'
import type { Entry } from './entry.ts'
import type { NestableType } from './nestable.ts'
import type { Difference, Place } from './node.ts'

interface Slot {
  readonly key: string
  /** One for each type written at the key, in the order of `NESTABLE_TYPES`. */
  nodes: Node[]
  /** The first of `nodes`, as last settled. */
  shown: Node
}

/**
 * Holds nodes by key and type, and no entries of its own: a key exists while some entry is below it.
 * Nothing here recurses, as the depth is up to whoever writes.
 */
export class MapNode extends Node {
  readonly type = 'ormap'
  touchedChildren: Node[] = []
  readonly #slots = new SteadyMap<Slot>()
  /** The slots that this batch has made, which show nothing yet. */
  #fresh: Set<Slot> | undefined
  // Kept from one value to the next, because sorting what is nearly in order is about linear.
  #order: Slot[] | undefined

  get empty (): boolean {
    return this.#slots.size === 0
  }

  /** The node of the given type at `key`, or else the one that the key shows. */
  find (key: string, type?: NestableType): Node | undefined {
    const slot = this.#slots.get(key)
    return type === undefined ? slot?.shown : slot?.nodes.find((node) => node.type === type)
  }

  /** Finds or makes a node. One that gets no entry is gone again when the batch ends. */
  open (key: string, type: NestableType): Node {
    const found = this.find(key, type)
    if (found !== undefined) {
      return found
    }
    const node = createNode(type, { parent: this, key })
    let slot = this.#slots.get(key)
    if (slot === undefined) {
      slot = { key, nodes: [node], shown: node }
      this.#slots.set(key, slot)
      this.#fresh = (this.#fresh ?? new Set()).add(slot)
    } else {
      slot.nodes = [...slot.nodes, node].sort((a, b) => NESTABLE_TYPES.indexOf(a.type) - NESTABLE_TYPES.indexOf(b.type))
    }
    node.touch()
    return node
  }

  /** Every entry below `key`, of whatever type. */
  entriesAt (key: string): Entry[] {
    const entries: Entry[] = []
    const nodes = this.#slots.get(key)?.nodes.slice() ?? []
    for (const node of nodes) {
      if (node instanceof Leaf) {
        node.entries().forEach((entry) => entries.push(entry))
      } else if (node instanceof MapNode) {
        node.#slots.values().forEach((slot) => nodes.push(...slot.nodes))
      }
    }
    return entries
  }

  build (): object {
    this.#refreshBelow()
    return this.#assemble()
  }

  override value (): unknown {
    this.#refreshBelow()
    return this.#refresh()
  }

  settle (below: ReadonlyMap<Node, readonly Difference[]>): Difference[] | undefined {
    const differences: Difference[] = []
    for (const key of new Set(this.touchedChildren.map((child) => child.key))) {
      const difference = this.#settleSlot(this.#slots.get(key) as Slot, below)
      if (difference !== undefined) {
        differences.push(difference)
      }
    }
    this.touchedChildren = []
    this.#fresh = undefined
    return differences.length > 0 ? differences : undefined
  }

  #settleSlot (slot: Slot, below: ReadonlyMap<Node, readonly Difference[]>): Difference | undefined {
    const before = this.#fresh?.has(slot) === true ? undefined : slot.shown
    if (slot.nodes.some((node) => node.empty)) {
      slot.nodes = slot.nodes.filter((node) => !node.empty)
    }
    if (slot.nodes.length === 0) {
      this.#slots.delete(slot.key)
      if (before === undefined) {
        return undefined
      }
      this.#order = undefined
      return { kind: 'removed', node: before }
    }
    if (before === undefined) {
      this.#order?.push(slot)
    }
    slot.shown = slot.nodes[0]
    if (slot.shown !== before) {
      return { kind: 'value', node: slot.shown }
    }
    const differences = below.get(before)
    return differences === undefined ? undefined : { kind: 'within', differences }
  }

  #sorted (): Slot[] {
    return (this.#order ??= this.#slots.values()).sort((a, b) => a.key < b.key ? -1 : 1)
  }

  // Deepest first, so that each finds the maps below it up to date.
  #refreshBelow (): void {
    const maps: MapNode[] = [this]
    for (const map of maps) {
      for (const { shown } of map.#order ?? map.#sorted()) {
        if (shown instanceof MapNode) {
          maps.push(shown)
        }
      }
    }
    for (let i = maps.length - 1; i > 0; i--) {
      maps[i].#refresh()
    }
  }

  // Each node watches only its own level. Otherwise a deep map would take space in the square of its depth.
  #refresh (): unknown {
    const built = this.cached?.value as Record<string, unknown> | undefined
    if (built !== undefined && (this.#order ?? this.#sorted()).some(({ key, shown }) => built[key] !== refreshedValue(shown))) {
      this.cached = undefined
    }
    this.cached ??= { value: undefined, fingerprint: undefined }
    return lend(this.cached, () => this.#assemble(), false)
  }

  #assemble (): object {
    // Unlike assignment, `fromEntries` makes `__proto__` an ordinary key.
    return Object.fromEntries(this.#sorted().map(({ key, shown }) => [key, refreshedValue(shown)]))
  }
}

function refreshedValue (node: Node): unknown {
  return node instanceof MapNode ? node.cached?.value : node.value()
}

export function createNode (type: NestableType, place?: Place): Node {
  switch (type) {
    case 'ormap':
      return new MapNode(place)
    case 'ccounter':
      return new CounterNode(place)
    case 'ewflag':
    case 'dwflag':
      return new FlagNode(type, place)
    default:
      return new SetNode(type, place)
  }
}
