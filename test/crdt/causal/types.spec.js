import assert from 'node:assert/strict'
import fc from 'fast-check'
import { MAX_CHANGE_BYTES } from '../../../dist/crdt/change-size.js'
import { assertRefused, runs, send } from '../replica.js'
import { copyOf, createCausal, exchange } from './causal-replica.js'

const pair = (type) => [createCausal(type, 1), createCausal(type, 2)]

describe('ccounter', () => {
  function sumOf (terms) {
    const total = createCausal('ccounter', 0)
    terms.forEach((term, i) => {
      const writer = createCausal('ccounter', i + 1)
      writer.inc(term)
      send(writer, total)
    })
    return total.value()
  }

  it('rounds the sum of two replicas as addition does', () => {
    const finite = fc.oneof(fc.double({ noNaN: true, noDefaultInfinity: true }), fc.integer().map((n) => n / 10))
    fc.assert(fc.property(finite, finite, (x, y) => assert.equal(sumOf([x, y]), 0 + x + y)), runs(300))
  })

  it('has one sum whatever the order of arrival', () => {
    assert.deepEqual([sumOf([0.1, 0.2, 0.3]), sumOf([0.3, 0.2, 0.1])], [0.6, 0.6])
    assert.equal(sumOf([1e308, 1e308, Number.MIN_VALUE, -1e308, -1e308]), Number.MIN_VALUE)
    assert.equal(sumOf([2 ** 53, 1, Number.MIN_VALUE]), 2 ** 53 + 2)
    assert.equal(sumOf([-(2 ** 53), -1, Number.MIN_VALUE]), -(2 ** 53))
  })

  it('refuses what is not a finite number, or would not leave one', () => {
    const [a] = pair('ccounter')
    a.inc(Number.MAX_VALUE)
    for (const by of [NaN, Infinity, '1', null, 1n, Number.MAX_VALUE]) {
      assertRefused(a, () => a.inc(by), { name: 'InvalidArgumentError', message: /finite number/ })
    }
  })

  it('coalesces any number of counts into one entry, and names no other replica', () => {
    const [a, b] = pair('ccounter')
    b.inc()
    send(b, a)
    for (let i = 0; i < 1000; i++) {
      a.inc()
    }
    assert.ok(a.crdt.pendingBytes < 40 && send(a, b).length < 30)
    assert.equal(b.value(), 1001)
  })
})

for (const [type, wins] of [['ewflag', true], ['dwflag', false]]) {
  describe(type, () => {
    it(`starts ${!wins}, and is ${wins} after a conflict`, () => {
      const [a, b] = pair(type)
      assert.equal(a.value(), !wins)
      a[wins ? 'enable' : 'disable']()
      exchange(a, b)
      a.enable()
      b.disable()
      exchange(a, b)
      assert.deepEqual([a.value(), b.value()], [wins, wins])
    })
  })
}

for (const type of ['aworset', 'rworset']) {
  describe(type, () => {
    it(`lets the ${type === 'aworset' ? 'add' : 'remove'} win a conflict`, () => {
      const [a, b] = pair(type)
      a.add('x')
      exchange(a, b)
      a.add('x')
      b.remove('x')
      exchange(a, b)
      assert.deepEqual([a.has('x'), b.has('x')], [type === 'aworset', type === 'aworset'])
    })

    it('iterates in the order of adding, where adding again changes nothing', () => {
      const [a, b] = pair(type)
      for (const element of ['z', { n: 1 }, 3]) {
        a.add(element)
      }
      exchange(a, b)
      const { revision } = b.crdt
      const held = [...b.value()][1]
      a.add({ n: 1 })
      b.add('z')
      exchange(a, b)
      assert.deepEqual([[...b.value()], b.crdt.revision], [['z', { n: 1 }, 3], revision])
      assert.equal([...b.value()][1], held)
      assert.deepEqual(b.takeChanges(), [{ add: 'z' }, { add: { n: 1 } }, { add: 3 }])
    })

    it('replaces an element by its hashCode, and keeps none of its content once removed', () => {
      const [a] = pair(type)
      a.add({ hashCode: 1, text: 'old' })
      a.add({ hashCode: () => 1, text: 'x'.repeat(1000) })
      assert.deepEqual([a.size, [...a.value()][0].text.length], [1, 1000])
      a.remove([...a.value()][0])
      assert.ok(a.size === 0 && a.crdt.encodeState().length < 50 && send(a).length < 50)
    })

    it('refuses what cannot be shared, and does not have it', () => {
      const [a] = pair(type)
      assertRefused(a, () => a.add({ list: [() => {}] }), { name: 'InvalidArgumentError', message: /element.list\[0\]/ })
      assertRefused(a, () => a.remove(), { name: 'InvalidArgumentError' })
      assert.deepEqual([a.has(undefined), a.has('absent')], [false, false])
    })
  })
}

describe('mvreg', () => {
  it('keeps concurrent values, equal ones once, until a write replaces them', () => {
    const [a, b] = pair('mvreg')
    const c = createCausal('mvreg', 3)
    a.write({ y: 2, x: 1 })
    b.write({ x: 1, y: 2 })
    c.write(null)
    exchange(a, b, c)
    assert.deepEqual(a.value(), new Set([null, { x: 1, y: 2 }]))
    c.write(NaN)
    exchange(a, b, c)
    assert.deepEqual(a.takeChanges().at(-1), { value: new Set([NaN]) })
  })
})

describe('ormap', () => {
  let a, b

  beforeEach(() => {
    [a, b] = pair('ormap')
  })

  it('describes each change with its path', () => {
    const inside = (...call) => a.applySub('doc', 'ormap', ...call)
    inside('applySub', 'tags', 'aworset', 'add', 'red')
    inside('applySub', 'tags', 'aworset', 'add', 'blue')
    inside('applySub', 'tags', 'aworset', 'remove', 'red')
    inside('applySub', 'likes', 'ccounter', 'inc')
    inside('applySub', 'likes', 'ccounter', 'inc', 0)
    inside('remove', 'tags')
    a.remove('doc')
    assert.deepEqual(a.takeChanges(), [
      { path: ['doc'], type: 'ormap', value: { tags: new Set(['red']) } },
      { path: ['doc', 'tags'], type: 'aworset', add: 'blue' },
      { path: ['doc', 'tags'], type: 'aworset', remove: 'red' },
      { path: ['doc', 'likes'], type: 'ccounter', value: 1 },
      { path: ['doc', 'tags'], type: 'aworset', removed: true },
      { path: ['doc'], type: 'ormap', removed: true }
    ])
  })

  it('has nothing to send after calls that do nothing', () => {
    a.remove('absent')
    a.applySub('set', 'aworset', 'remove', 1)
    a.applySub('map', 'ormap', 'remove', 'absent')
    assert.deepEqual([a.value(), a.crdt.revision, a.crdt.pendingBytes, a.get('toString')], [{}, 0, 0, undefined])
  })

  it('reuses the nested values that have not changed', () => {
    a.applySub('map', 'ormap', 'applySub', 'kept', 'mvreg', 'write', 1)
    a.applySub('set', 'aworset', 'add', 1)
    const before = a.value()
    a.applySub('map', 'ormap', 'applySub', 'new', 'mvreg', 'write', 2)
    assert.ok(a.value().set === before.set && a.get('set') === before.set && a.value().map.kept === before.map.kept)
    assert.deepEqual([Object.keys(before.map), Object.keys(a.get('map'))], [['kept'], ['kept', 'new']])
  })

  it('keeps the whole total of a replica that counts while its key is removed', () => {
    a.applySub('n', 'ccounter', 'inc', 5)
    b.applySub('n', 'ccounter', 'inc', 2)
    exchange(a, b)
    b.remove('n')
    a.applySub('n', 'ccounter', 'inc')
    exchange(a, b)
    assert.deepEqual([a.value(), b.value()], [{ n: 6 }, { n: 6 }])
  })

  it('keeps every type that a key was given concurrently', () => {
    a.applySub('k', 'ccounter', 'inc', 3)
    b.applySub('k', 'aworset', 'add', 'x')
    exchange(a, b)
    assert.deepEqual([a.value(), a.get('k', 'ccounter')], [{ k: new Set(['x']) }, 3])
    assertRefused(a, () => a.applySub('k', 'ccounter', 'inc'), { name: 'TypeMismatchError', message: /aworset.*ccounter/ })
    a.applySub('k', 'aworset', 'remove', 'x')
    assert.deepEqual(a.takeChanges(), [{ path: ['k'], type: 'ccounter', value: 3 }])
  })

  it('refuses bad arguments at any depth, and says what is allowed', () => {
    a.applySub('full', 'ccounter', 'inc', Number.MAX_VALUE)
    const half = 'x'.repeat(MAX_CHANGE_BYTES / 2)
    const refusals = [
      [['k', 'rga', 'push', 1], 'UnknownTypeError', /"rga".*aworset, ccounter/],
      [['k', 'constructor', 'name'], 'UnknownTypeError', /aworset, ccounter/],
      [['k', 'aworset', 'toString'], 'InvalidArgumentError', /add, remove/],
      [['k', 'ormap', 'get', 'x'], 'InvalidArgumentError', /applySub, remove/],
      [['k', 'mvreg', 'applySub', 'x', 'mvreg', 'write', 1], 'InvalidArgumentError', /are: write/],
      [[1, 'ewflag', 'enable'], 'InvalidArgumentError', /must be a string/],
      [['k', 'ormap', 'remove'], 'InvalidArgumentError', /must be a string/],
      [['k', 'mvreg', 'write', { f: Symbol('s') }], 'InvalidArgumentError', /value.f is a symbol/],
      [[half, 'mvreg', 'write', half], 'ChangeTooLargeError', /at most/]
    ]
    refusals.forEach(([call, name, message]) => {
      assertRefused(a, () => a.applySub(...call), { name, message })
      assertRefused(a, () => a.applySub('outer', 'ormap', 'applySub', ...call), { name, message })
    })
    assertRefused(a, () => a.applySub('full', 'ccounter', 'inc', Number.MAX_VALUE), { name: 'InvalidArgumentError' })
    a.applySub('outer', 'ewflag', 'enable')
    assert.deepEqual(a.value(), { full: Number.MAX_VALUE, outer: true })
  })

  it('nests deeper than any recursion could follow', () => {
    const depth = 12_000
    const call = [...Array(depth).fill(['k', 'ormap', 'applySub']).flat(), 'n', 'ccounter', 'inc']
    a.applySub(...call)
    send(a, b)
    a.applySub(...call)
    send(a, b)
    const { path } = b.takeChanges()[1]
    assert.deepEqual([path.length, path.reduce((value, key) => value[key], copyOf('ormap', b).value())], [depth + 1, 2])
    b.remove('k')
    send(b, a)
    assert.deepEqual(a.value(), {})
  })

  it('shrinks to one counter for each replica once all is removed', () => {
    for (let i = 0; i < 500; i++) {
      [a, b][i % 2].applySub('all', 'ormap', 'applySub', `key ${i}`, 'aworset', 'add', i)
    }
    exchange(a, b)
    a.remove('all')
    assert.ok(send(a, b).length < 50 && b.crdt.encodeState().length < 50)
  })
})
