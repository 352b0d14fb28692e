import assert from 'node:assert/strict'
import { runInNewContext } from 'node:vm'
import fc from 'fast-check'
import { MAX_CHANGE_BYTES } from '../../../dist/crdt/change-size.js'
import { elementBytes, elementValue, readElement, storeElement, writeElement } from '../../../dist/crdt/element/element.js'
import { MAX_ELEMENT_DEPTH, Tag } from '../../../dist/crdt/element/format.js'
import { ByteReader } from '../../../dist/encoding/byte-reader.js'
import { ByteWriter } from '../../../dist/encoding/byte-writer.js'
import { runs } from '../replica.js'

const string = fc.string({ unit: fc.constantFrom('a', 'é', '語', '\0', '\ufeff', '\ud83d', '\ude00') })
const { anyElement } = fc.letrec((tie) => ({
  anyElement: fc.oneof(
    { maxDepth: 3 },
    fc.oneof(fc.constantFrom(null, true, false, NaN, -0, Infinity, -Infinity, 2 ** 52, -(2 ** 52)), fc.double(), fc.maxSafeInteger(), fc.integer(), string),
    fc.uint8Array(),
    fc.date({ noInvalidDate: true }),
    fc.array(tie('anyElement'), { maxLength: 4 }),
    fc.array(tie('anyElement'), { maxLength: 4 }).map((items) => new Set(items)),
    fc.array(fc.tuple(tie('anyElement'), tie('anyElement')), { maxLength: 3 }).map((entries) => new Map(entries)),
    fc.array(fc.tuple(fc.oneof(string, fc.constant('__proto__')), tie('anyElement')), { maxLength: 4 }).map(Object.fromEntries)
  )
}))

function encode (value) {
  const writer = new ByteWriter()
  writeElement(writer, storeElement(value, 'element'))
  return writer.finish()
}

function roundTrip (value) {
  return elementValue(readElement(new ByteReader(encode(value))))
}

function nested (depth) {
  return depth === 0 ? null : [nested(depth - 1)]
}

describe('elements', () => {
  it('are the same for the writer and for a reader, and about the size expected', () => {
    fc.assert(fc.property(anyElement, (value) => {
      const stored = storeElement(value, 'element')
      assert.deepEqual(elementValue(stored), value)
      assert.deepEqual(roundTrip(value), value)
      assert.deepEqual(encode(roundTrip(value)), encode(value))
      assert.ok(Math.abs(elementBytes(stored) - encode(value).length) <= 8)
    }), runs(1000))
  })

  it('keep the order of keys, and leave out undefined properties', () => {
    assert.deepEqual(Object.entries(roundTrip({ z: 1, gone: undefined, a: 2 })), [['z', 1], ['a', 2]])
  })

  it('treat __proto__ as an ordinary key', () => {
    const copy = roundTrip(JSON.parse('{ "__proto__": { "admin": true } }'))
    assert.deepEqual([Object.keys(copy), copy.admin], [['__proto__'], undefined])
  })

  it('may be Buffers, objects without a prototype, or from another realm', () => {
    assert.deepEqual(roundTrip([Buffer.from([1]), Object.create(null)]), [Uint8Array.of(1), {}])
    assert.deepEqual(roundTrip(runInNewContext('({ a: [new Set([new Date(1)])] })')), { a: [new Set([new Date(1)])] })
  })

  it('may hold one object twice', () => {
    const shared = { n: 1 }
    assert.deepEqual(roundTrip([shared, shared]), [{ n: 1 }, { n: 1 }])
  })

  it('refuse anything else, naming what and where', () => {
    class Point {}
    class Registry extends Map {}
    const cycle = { children: [] }
    cycle.children.push(cycle)
    for (const [value, start] of [
      [undefined, 'element is undefined'],
      [[1, undefined], 'element[1] is undefined'],
      [new Array(1), 'element[0] is undefined'],
      [{ a: { 'b c': () => {} } }, 'element.a["b c"] is a function'],
      [new Set([0, Symbol('s')]), 'element.values()[1] is a symbol'],
      [new Map([[1n, 0]]), 'element.keys()[0] is a bigint, 1n'],
      [{ at: new Point() }, 'element.at is an object of class Point'],
      [new Registry(), 'element is an object of class Registry'],
      [new Float32Array(1), 'element is an object of class Float32Array'],
      [/x/, 'element is an object of class RegExp'],
      [[new Date(NaN)], 'element[0] is an invalid Date'],
      [cycle, 'element.children[0] is a cycle']
    ]) {
      assert.throws(() => storeElement(value, 'element'), (error) => {
        assert.deepEqual([error.name, error.message.slice(0, start.length)], ['InvalidArgumentError', start])
        return true
      })
    }
  })

  it('nest to the stated depth and no further, from a user or from bytes', () => {
    assert.deepEqual(roundTrip(nested(MAX_ELEMENT_DEPTH)), nested(MAX_ELEMENT_DEPTH))
    assert.throws(() => encode(nested(MAX_ELEMENT_DEPTH + 1)), { name: 'InvalidArgumentError', message: /more than 100 levels/ })
    const endless = Uint8Array.from({ length: 100_000 }, (_, i) => i % 2 === 0 ? Tag.array : 1)
    const bytes = new ByteWriter().byte(Tag.boxed).bytes(endless).finish()
    assert.throws(() => readElement(new ByteReader(bytes)), { name: 'InvalidDataError', message: /more than 100 levels/ })
  })

  it('refuse to be too large, even by unfolding shared parts', () => {
    let doubling = new Uint8Array(4096)
    for (let i = 0; i < 60; i++) {
      doubling = [doubling, doubling]
    }
    for (const value of ['x'.repeat(MAX_CHANGE_BYTES), new Uint8Array(MAX_CHANGE_BYTES), doubling]) {
      assert.throws(() => storeElement(value, 'element'), { name: 'ChangeTooLargeError' })
    }
  })
})
