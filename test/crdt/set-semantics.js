import assert from 'node:assert/strict'
import fc from 'fast-check'
import { storeElement } from '../../dist/crdt/element/element.js'
import { identityOf } from '../../dist/crdt/element/identity.js'
import { render } from './conformance.js'

// Under each label, elements that a set counts as one.
const EQUALS = {
  zero: [0, -0],
  nan: [NaN],
  null: [null],
  proto: ['__proto__'],
  point: [{ x: 1, y: 2 }, { y: 2, x: 1 }],
  hashed: [{ hashCode: 1, by: 'a' }, { hashCode: 1, by: 'b' }]
}

export const setElement = fc.constantFrom(...Object.entries(EQUALS).flatMap(([label, all]) => all.map((element) => ({ label, element }))))

// `check` and `mirror` for a set. `present` gives the labels that the model holds after some records.
export function setSemantics (present) {
  return {
    check (replica, records) {
      const labels = new Set(present(records))
      assert.deepEqual([replica.size, replica.value().size], [labels.size, labels.size])
      for (const [label, [element]] of Object.entries(EQUALS)) {
        assert.equal(replica.has(element), labels.has(label), label)
      }
    },

    mirror (value, changes) {
      const identify = (element) => identityOf(storeElement(element, 'element'))
      const members = new Map([...value].map((element) => [identify(element), element]))
      for (const change of changes) {
        if ('add' in change) {
          assert.notEqual(render(members.get(identify(change.add))), render(change.add))
          members.set(identify(change.add), change.add)
        } else {
          assert.ok(members.delete(identify(change.remove)))
        }
      }
      return new Set(members.values())
    }
  }
}
