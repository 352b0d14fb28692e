import { ccounter } from '../../../dist/crdt/causal/ccounter.js'
import { dwflag, ewflag } from '../../../dist/crdt/causal/flags.js'
import { mvreg } from '../../../dist/crdt/causal/mvreg.js'
import { ormap } from '../../../dist/crdt/causal/ormap.js'
import { aworset, rworset } from '../../../dist/crdt/causal/sets.js'
import { replicaId } from '../replica.js'

export const TYPES = { ccounter, ewflag, dwflag, aworset, rworset, mvreg, ormap }

export function createCausal (type, number, { observed = true } = {}) {
  const changes = []
  const crdt = TYPES[type]({ replicaId: replicaId(number), observed, describe: (change) => changes.push(change) })
  const replica = { crdt, ...crdt.mutators, value: () => crdt.value(), takeChanges: () => changes.splice(0) }
  return Object.defineProperties(replica, Object.getOwnPropertyDescriptors(crdt.readers))
}

export function copyOf (type, replica, options) {
  const copy = createCausal(type, 0xffffff, options)
  copy.crdt.joinState(replica.crdt.encodeState())
  return copy
}

// Each takes its delta before it sees any other's, so their changes are concurrent.
export function exchange (...replicas) {
  const deltas = replicas.filter(({ crdt }) => crdt.pendingBytes > 0).map(({ crdt }) => crdt.takeDelta())
  replicas.forEach(({ crdt }) => deltas.forEach((delta) => crdt.applyDelta(delta)))
}

// A string that tells values apart by all that a user can see, the order of keys and elements included.
export function exactly (value) {
  return render(value, (items) => items)
}

// The same, but for order.
export function loosely (value) {
  return render(value, (items) => items.sort())
}

function render (value, arrange) {
  if (typeof value !== 'object' || value === null || value instanceof Date) {
    return typeof value === 'number' ? `${Object.is(value, -0) ? '-' : ''}${value}` : JSON.stringify(value)
  }
  const items = Symbol.iterator in value
    ? Array.from(value, (item) => render(item, arrange))
    : Object.entries(value).map(([key, item]) => `${JSON.stringify(key)}:${render(item, arrange)}`)
  return `${Object.getPrototypeOf(value).constructor.name}(${arrange(items)})`
}

export function identity (element) {
  return element?.hashCode === undefined ? loosely(element) : `#${loosely(element.hashCode)}`
}
