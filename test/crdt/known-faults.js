import assert from 'node:assert/strict'

// A call is a mutator's name followed by its arguments.
export function valueAfter (replica, calls) {
  calls.forEach(([mutator, ...args]) => replica[mutator](...args))
  return replica.value()
}

// A test for each way in which delta-crdts is wrong. A fault is the type, the calls, our value, and its value or error.
export function testKnownFaults (title, faults, ours, theirs) {
  for (const [fault, [type, calls, right, wrong]] of Object.entries(faults)) {
    it(`${title} ${fault}`, () => {
      assert.deepEqual(ours(type, calls), right)
      if (wrong === TypeError) {
        assert.throws(() => theirs(type, calls), TypeError)
      } else {
        assert.deepEqual(theirs(type, calls), wrong)
      }
    })
  }
}
