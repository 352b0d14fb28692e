import assert from 'node:assert/strict'
import fc from 'fast-check'
import { runs } from '../replica.js'
import { arbitraryCalls } from './calls.js'
import { copyOf, createCausal, exactly, identity, loosely, TYPES } from './causal-replica.js'
import { mirror } from './mirror.js'
import { mismatches, modelValue, operationOf } from './model.js'

const element = fc.constantFrom(
  1, null, NaN, '__proto__', { x: 1, y: 2 }, { y: 2, x: 1 }, { ['__proto__']: 1 }, { hashCode: 1, n: 1 }, { hashCode: 1, n: 2 }
)
// Sums of these are exact, so that the model may add them in any order.
const amount = fc.constantFrom(undefined, 0, 2, -3, 0.5)
const anyKey = fc.constantFrom('__proto__', 'constructor', '', '7')
const CALLS = arbitraryCalls({ element, amount, key: () => anyKey })

// With two keys for each type, calls meet at one value more often than they clash.
const ownKey = (type) => fc.constantFrom(...type === undefined ? Object.keys(TYPES) : [type, type, type, '__proto__'])
const ORDERLY_MAP_CALLS = arbitraryCalls({ element, amount, key: ownKey }).ormap

function withIdentities (value) {
  if (value instanceof Set) {
    return new Set(Array.from(value, identity))
  }
  return typeof value === 'object' ? Object.fromEntries(Object.entries(value).map(([key, item]) => [key, withIdentities(item)])) : value
}

// A replica that is checked against the model and its own descriptions at every step.
class Checked {
  known = new Set()
  unsent = []

  constructor (type, number) {
    this.type = type
    this.replica = createCausal(type, number)
    this.crdt = this.replica.crdt
    this.mirrored = this.crdt.value()
  }

  mutate ([mutator, ...args]) {
    const operation = operationOf(this.type, [mutator, ...args], this, this.known)
    this.#check(() => {
      if (mismatches(operation)) {
        assert.throws(() => this.replica[mutator](...args), { name: 'TypeMismatchError' })
        return []
      }
      this.replica[mutator](...args)
      this.unsent.push(operation)
      return [operation]
    })
  }

  flush () {
    const { pendingBytes } = this.crdt
    const bytes = pendingBytes > 0 ? this.crdt.takeDelta() : undefined
    assert.ok((bytes?.length ?? 0) <= pendingBytes && this.crdt.pendingBytes === 0)
    const operations = this.unsent.splice(0)
    return { bytes, operations, needs: [...this.known].filter((operation) => !operations.includes(operation)) }
  }

  canTake ({ needs }) {
    return needs.every((operation) => this.known.has(operation))
  }

  take ({ bytes, operations, isState }) {
    this.#check(() => {
      if (bytes !== undefined) {
        this.crdt[isState ? 'joinState' : 'applyDelta'](bytes)
      }
      return operations
    })
  }

  state () {
    return { bytes: this.crdt.encodeState(), operations: [...this.known], needs: [], isState: true }
  }

  #check (act) {
    const { revision } = this.crdt
    const old = this.crdt.value()
    const before = exactly(old)
    act().forEach((operation) => this.known.add(operation))
    const value = this.crdt.value()
    const changes = this.replica.takeChanges()
    this.mirrored = changes.reduce((mirrored, change) => mirror(mirrored, change), this.mirrored)

    assert.equal(exactly(old), before)
    assert.deepEqual(withIdentities(value), modelValue(this.type, this.known))
    assert.equal(loosely(this.mirrored), loosely(value))
    if (this.crdt.revision === revision) {
      assert.deepEqual([exactly(value), changes], [before, []])
    } else if (!['aworset', 'rworset', 'ormap'].includes(this.type)) {
      assert.equal(changes.length, 1)
    }
    if ('size' in this.replica) {
      assert.equal(this.replica.size, value.size)
      assert.ok([...value].every(this.replica.has))
    }
  }
}

function simulate (type, steps) {
  const peers = [1, 2, 3].map((number) => new Checked(type, number))
  const messages = []
  for (const [action, who, pick, call] of steps) {
    const peer = peers[who]
    if (action === 'mutate') {
      peer.mutate(call)
    } else if (action === 'deliver') {
      const ready = messages.filter((message) => peer.canTake(message))
      ready.slice(-1 - pick % (ready.length + 1)).slice(0, 2).forEach((message) => peer.take(message))
    } else {
      messages.push(peer[action]())
    }
  }
  messages.push(...peers.map((peer) => peer.flush()))

  // This one takes a state only when no delta can go first.
  const late = new Checked(type, 4)
  const isNews = (message) => late.canTake(message) && message.operations.some((operation) => !late.known.has(operation))
  const preferred = messages.toReversed().sort((a, b) => Number(a.isState ?? false) - Number(b.isState ?? false))
  for (let next = preferred.find(isNews); next !== undefined; next = preferred.find(isNews)) {
    late.take(next)
  }
  const state = late.crdt.encodeState()
  for (const { crdt } of peers) {
    messages.forEach(({ bytes, isState }) => bytes !== undefined && crdt[isState ? 'joinState' : 'applyDelta'](bytes))
  }
  for (const { crdt } of [...peers, copyOf(type, late, { observed: false })]) {
    assert.deepEqual(crdt.encodeState(), state)
    assert.equal(exactly(crdt.value()), exactly(late.crdt.value()))
  }
}

describe('causal types under any causal mix of deltas and states', () => {
  const action = fc.constantFrom('mutate', 'mutate', 'mutate', 'flush', 'flush', 'deliver', 'deliver', 'deliver', 'state')
  const cases = [...Object.entries(CALLS), ['ormap', ORDERLY_MAP_CALLS, 'ormap with few clashes of type']]

  for (const [type, call, name = type] of cases) {
    it(`${name} follows its model, describes its changes and converges`, () => {
      const steps = fc.array(fc.tuple(action, fc.nat(2), fc.nat(), call), { maxLength: 70, size: 'max' })
      fc.assert(fc.property(steps, (steps) => simulate(type, steps)), runs(50))
    })
  }
})
