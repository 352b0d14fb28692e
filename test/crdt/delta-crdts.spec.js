import assert from 'node:assert/strict'
import CRDT from 'delta-crdts'
import fc from 'fast-check'
import { gcounter, lexcounter, pncounter } from '../../dist/crdt/counter/counter.js'
import { gset } from '../../dist/crdt/gset.js'
import { lwwreg } from '../../dist/crdt/lww/lwwreg.js'
import { rwlwwset } from '../../dist/crdt/lww/rwlwwset.js'
import { rga } from '../../dist/crdt/rga.js'
import { twoPhaseSet } from '../../dist/crdt/two-phase-set.js'
import { testKnownFaults, valueAfter } from './known-faults.js'
import { createReplica, runs } from './replica.js'

const TYPES = { gcounter, pncounter, lexcounter, gset, '2pset': twoPhaseSet, rwlwwset, lwwreg, rga }

const ours = (name, calls) => valueAfter(createReplica(TYPES[name], 1), calls)
const theirs = (name, calls) => valueAfter(CRDT(name)('replica'), calls)

const scalar = fc.constantFrom(0, 1, 'a', '__proto__', true, null, NaN)
const calls = (mutators, ...args) => fc.array(fc.tuple(fc.constantFrom(...mutators), ...args), { maxLength: 20 })
const time = fc.integer({ min: 1, max: 6 })

// Brings each index within the array as the calls before it leave it.
function inRange (steps) {
  let length = 0
  return steps.map(([mutator, pick, element]) => {
    if (mutator === 'push' || length === 0) {
      length++
      return ['push', element]
    }
    if (mutator === 'removeAt') {
      return [mutator, pick % length--]
    }
    if (mutator === 'updateAt') {
      return [mutator, pick % length, element]
    }
    const index = pick % (length + 1)
    const inserted = mutator === 'insertAt' ? [element] : [element, 'next']
    length += inserted.length
    return [mutator, index, mutator === 'insertAt' ? element : inserted]
  })
}

// These keep clear of the faults below.
const CALLS = {
  gcounter: calls(['inc']),
  pncounter: calls(['inc', 'dec']),
  lexcounter: calls(['inc', 'dec']).map((all) => all.filter(([mutator], i) => i === 0 || mutator === 'dec')),
  gset: calls(['add'], scalar),
  '2pset': calls(['add', 'remove'], scalar),
  rwlwwset: calls(['add', 'remove'], time, scalar).map((all) => all.map(([mutator, at, element], i) => [mutator, at * 100 + i, element])),
  lwwreg: fc.oneof(calls(['write'], time, fc.integer()), calls(['write'], time, fc.string())),
  rga: calls(['push', 'insertAt', 'insertAllAt', 'removeAt', 'updateAt'], fc.nat(), scalar).map(inRange)
}

const FAULTS = {
  'ignores the amount of a gcounter step': ['gcounter', [['inc', 5]], 5, 1],
  'ignores the amount of a pncounter step': ['pncounter', [['dec', 5]], -5, -1],
  'ignores the amount of a lexcounter step': ['lexcounter', [['inc', 5]], 5, 1],
  'throws on a lexcounter inc that is not the first call': ['lexcounter', [['inc'], ['inc']], 2, TypeError],
  'holds equal objects twice in a gset': ['gset', [['add', { n: 1 }], ['add', { n: 1 }]], new Set([{ n: 1 }]), new Set([{ n: 1 }, { n: 1 }])],
  'cannot remove an equal object from a 2pset': ['2pset', [['add', { n: 1 }], ['remove', { n: 1 }]], new Set(), new Set([{ n: 1 }])],
  'cannot remove an equal object from an rwlwwset': ['rwlwwset', [['add', 1, { n: 1 }], ['remove', 2, { n: 1 }]], new Set(), new Set([{ n: 1 }])],
  'gives a tie in an rwlwwset to the add': ['rwlwwset', [['add', 1, 'x'], ['remove', 1, 'x']], new Set(), new Set(['x'])],
  'adds undefined to an rwlwwset when given no timestamp': ['rwlwwset', [['add', 'x']], new Set(['x']), new Set([undefined])],
  'loses an lwwreg write that has no timestamp': ['lwwreg', [['write', 'x']], 'x', null],
  'loses a first lwwreg write at time 0': ['lwwreg', [['write', 0, 'x']], 'x', null]
}

describe('beside the delta-crdts package', () => {
  for (const [name, arbitrary] of Object.entries(CALLS)) {
    it(`one ${name} replica has the same value`, () => {
      fc.assert(fc.property(arbitrary, (calls) => {
        assert.deepEqual(ours(name, calls), theirs(name, calls))
      }), runs(50))
    })
  }

  testKnownFaults('only that package', FAULTS, ours, theirs)

  it('only that package lets the order of arrival break an lwwreg tie between objects', () => {
    const writes = [['write', 1, { n: 1 }], ['write', 1, { n: 2 }]]
    assert.deepEqual(ours('lwwreg', writes), ours('lwwreg', writes.toReversed()))
    assert.notDeepEqual(theirs('lwwreg', writes), theirs('lwwreg', writes.toReversed()))
  })
})
