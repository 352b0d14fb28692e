import assert from 'node:assert/strict'
import fc from 'fast-check'
import { primitives as browser } from '../../dist/keys/primitives.browser.js'
import { primitives as node } from '../../dist/keys/primitives.node.js'

describe('primitives', () => {
  it('give the same bytes in Node and in browsers', () => {
    const sized = length => fc.uint8Array({ minLength: length, maxLength: length })
    fc.assert(fc.property(sized(32), sized(12), fc.uint8Array(), fc.uint8Array(), (secret, nonce, message, extra) => {
      const [ours, theirs] = [node, browser].map(({ sha256, hkdf, signer, encrypt }) => [
        sha256(message),
        hkdf(secret, new Uint8Array(), extra),
        signer(secret).publicKey,
        signer(secret).sign(message),
        encrypt(secret, nonce, message, extra)
      ].map(bytes => new Uint8Array(bytes)))
      assert.deepEqual(ours, theirs)
      assert.deepEqual(browser.decrypt(secret, nonce, ours[4], extra), message)
      assert.deepEqual(node.decrypt(secret, nonce, theirs[4], extra), message)
    }), { numRuns: 30 })
  })
})
