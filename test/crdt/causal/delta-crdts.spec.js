import assert from 'node:assert/strict'
import CRDT from 'delta-crdts'
import fc from 'fast-check'
import { testKnownFaults, valueAfter } from '../known-faults.js'
import { runs } from '../replica.js'
import { arbitraryCalls } from './calls.js'
import { createCausal } from './causal-replica.js'

const ours = (type, calls) => valueAfter(createCausal(type, 1), calls)
const theirs = (type, calls) => valueAfter(CRDT(type)('a'), calls)
const sub = (...call) => ['applySub', ...call]

describe('causal types beside delta-crdts', () => {
  // These keep clear of the faults below.
  const element = fc.constantFrom(1, '1', '__proto__', true, [1, 2], { x: 1, y: 2 }, { y: 2, x: 1 })
  const calls = arbitraryCalls({ element, amount: fc.constant(1), key: () => fc.constant('') })
  const withinKey = (key, type) => calls[type].map((call) => sub(key, type, ...call))
  // It starts high enough never to come down to 0.
  const start = { ccounter: [['inc', 100]], ormap: [sub('map', 'ormap', ...sub('n', 'ccounter', 'inc', 100))] }
  calls.ccounter = fc.tuple(fc.constantFrom('inc', 'dec'), fc.constantFrom(undefined, 0.1, 2, -1))
  const flat = ['ewflag', 'dwflag', 'aworset', 'rworset', 'mvreg']
  calls.ormap = fc.oneof(
    ...flat.map((type) => withinKey(type, type)),
    fc.oneof(withinKey('n', 'ccounter'), withinKey('set', 'aworset')).map((call) => sub('map', 'ormap', ...call)),
    fc.constantFrom(...flat).map((key) => ['remove', key])
  )

  for (const [type, call] of Object.entries(calls)) {
    it(`${type} has the same value on a single replica`, () => {
      fc.assert(fc.property(fc.array(call, { maxLength: 20 }), (list) => {
        const [mine, reference] = [createCausal(type, 1), CRDT(type)('a')]
        for (const call of [...start[type] ?? [], ...list]) {
          if (type !== 'ormap' || call[0] !== 'remove' || mine.get(call[1]) !== undefined) {
            assert.deepEqual(valueAfter(mine, [call]), valueAfter(reference, [call]))
          }
        }
      }), runs(40))
    })
  }

  const nested = sub('k', 'ormap', ...sub('j', 'mvreg', 'write', 1))
  const [first, second] = [{ hashCode: 1, n: 1 }, { hashCode: 1, n: 2 }]

  const faults = {
    'ccounter forgets a count below 0': ['ccounter', [['dec'], ['dec']], -2, -1],
    'aworset throws on null': ['aworset', [['add', null]], new Set([null]), TypeError],
    'aworset cannot remove NaN': ['aworset', [['add', NaN], ['remove', NaN]], new Set(), new Set([NaN])],
    'rworset ignores hashCode': ['rworset', [['add', first], ['add', second]], new Set([second]), new Set([first, second])],
    'ormap throws on removing an absent key': ['ormap', [['remove', 'k']], {}, TypeError],
    'ormap cannot remove a nested ormap': ['ormap', [nested, ['remove', 'k']], {}, { k: { j: new Set([1]) } }],
    'ormap keeps an emptied ormap, unlike an emptied set': ['ormap', [nested, sub('k', 'ormap', 'remove', 'j')], {}, { k: {} }]
  }

  testKnownFaults('differs where its', faults, ours, theirs)

  it('differs where its ormap loses the key __proto__', () => {
    const list = [sub('__proto__', 'mvreg', 'write', 1)]
    assert.deepEqual([ours, theirs].map((run) => Object.keys(run('ormap', list))), [['__proto__'], []])
  })

  it('differs where its ormap reads one type as another', () => {
    const list = [sub('k', 'mvreg', 'write', 1), sub('k', 'ccounter', 'inc')]
    assert.deepEqual(theirs('ormap', list), { k: 2 })
    assert.throws(() => ours('ormap', list), { name: 'TypeMismatchError' })
  })

  it('differs where its sets move an element that is added again', () => {
    for (const type of ['aworset', 'rworset']) {
      assert.deepEqual([ours, theirs].map((run) => [...run(type, [['add', 1], ['add', 2], ['add', 1]])]), [[1, 2], [2, 1]])
    }
  })
})
