import { Container, nameKey, pathOf } from './state/item.ts'
import type { Item, JsonPath, Key } from './state/item.ts'
import type { Store } from './state/store.ts'

/** The items from one up to the root, each with the slot that it was in. */
type Way = Array<{ item: Item, key: Key }>

/** It remembers the whole way down. From the deepest item on it that is still in the value, it goes on by the same slots. */
export function follow (store: Store, start: Item): () => JsonPath | undefined {
  let way = wayTo(start)
  return () => {
    for (; store.heir !== undefined; store = store.heir) {
      way = carriedOver(way, store.heir)
    }
    const { root } = store
    const depth = way.findIndex(({ item }) => pathOf(root, item) !== undefined)
    const found = way.slice(0, depth).reduceRight<Item | undefined>((above, { key }) => above instanceof Container ? above.slots.get(key) : undefined, way[depth].item)
    way = found === undefined ? way : wayTo(found)
    return found && pathOf(root, found)
  }
}

function wayTo (item: Item): Way {
  const way = []
  for (let at: Item | undefined = item; at !== undefined; at = at.parent) {
    way.push({ item: at, key: at.key })
  }
  return way
}

function carriedOver (way: Way, heir: Store): Way {
  return way.map(({ item, key }, index) => {
    const parent = way[index + 1]?.item as Container | undefined
    const id = parent?.positions?.idOf(key as number)
    const positions = id && (counterpart(parent as Container, heir) as Container | undefined)?.positions
    const slot = id && positions && (id.counter < positions.countFrom(id.replica) ? positions.keyOf(id.replica, id.counter) : -1)
    return { item: counterpart(item, heir) ?? item, key: slot ?? key }
  })
}

/** The item with the same id in another store. */
function counterpart (item: Item, heir: Store): Item | undefined {
  if (item instanceof Container && item.name !== undefined) {
    const { origin, key, ordinal } = item.name
    return (counterpart(origin, heir) as Container | undefined)?.named?.get(nameKey(item.isArray, key, ordinal))
  }
  return item.maker === undefined ? heir.root : heir.makers.get(item.maker.id)?.items.get(item.counter)
}
