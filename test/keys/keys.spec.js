import assert from 'node:assert/strict'
import { inspect } from 'node:util'
import { generateRandomName, keys } from 'peer-base'

describe('keys', () => {
  let owned, strings

  before(async () => {
    owned = await keys.generate()
    strings = [keys.uriEncode(owned), keys.uriEncodeReadWrite(owned), keys.uriEncodeReadOnly(owned)]
  })

  async function refusal (text) {
    const error = await keys.uriDecode(text).then(() => assert.fail(`accepted ${text}`), error => error)
    assert.equal(error.name, 'InvalidKeysError')
    const shown = inspect(error)
    for (let start = 4; start + 8 <= String(text).length; start++) {
      assert.ok(!shown.includes(String(text).slice(start, start + 8)), 'the error shows part of the secret')
    }
    return error
  }

  it('encodes each level of power in a URL-safe string, and no more than that', async () => {
    const [all, readWrite, readOnly] = await Promise.all(strings.map(keys.uriDecode))
    assert.ok(all.owner.equals(owned.owner) && all.write.equals(owned.write) && all.read.equals(owned.read))
    assert.ok(readWrite.write.equals(owned.write) && readWrite.read.equals(owned.read))
    assert.ok(readOnly.read.equals(owned.read))
    assert.deepEqual([readWrite.owner, readOnly.owner, readOnly.write], [undefined, undefined, undefined])
    assert.deepEqual([all, readWrite, readOnly].map(keys.uriEncode), strings)
    assert.deepEqual(strings.map(encodeURIComponent), strings)
    assert.throws(() => keys.uriEncodeReadWrite(readOnly), { name: 'ReadOnlyError' })
  })

  it('keeps reading the strings of format 1', async () => {
    const decoded = await keys.uriDecode('pb1oq2anbwoxfwqsm2ap52arn5wgkofeegdk7utyblrnct6wkyh4ijmnn7xj34')
    assert.equal(keys.uriEncodeReadOnly(decoded), 'pb1rwye6n26gj3jjpma5uxrcjxkb4d753jkbjiq6xkjm5ndcduyt7vxog5hsl7cvzayolk5eo2uauofv7gaqfiqutygnxjezurz43voa3javxk6gbvimu6zdy3xy7dacbxhr7xquvpv3qujkeqym3utibrnb6tlrubq4')
  })

  it('tells keys apart', async () => {
    const other = await keys.generate()
    for (const unlike of [other.read, owned.write, undefined, null, {}, 'key']) {
      assert.equal(owned.read.equals(unlike), false)
    }
  })

  it('gives up the powers that are left out of a keys object', () => {
    assert.equal(keys.uriEncode({ read: owned.read, write: owned.write }), strings[1])
    assert.equal(keys.uriEncode({ read: owned.read }), strings[2])
  })

  it('refuses keys that are mixed up, or are not keys', async () => {
    const other = await keys.generate()
    const bad = [{ read: owned.read, write: other.write }, { read: owned.write }, {}, null, strings[0], keys.generate(), JSON.parse(JSON.stringify(owned))]
    for (const value of bad) {
      assert.throws(() => keys.uriEncode(value), error => error.name === 'InvalidKeysError' && !error.message.includes('pb1'))
    }
  })

  it('shows no secret when logged or serialised', () => {
    assert.doesNotMatch(inspect(owned, { depth: null, showHidden: true }), /Uint8Array|Buffer|pb1/)
    assert.equal(JSON.stringify(owned), '{"read":{},"write":{},"owner":{}}')
  })

  it('decodes a string that has been through a URL, a shell or a mail program', async () => {
    for (const text of strings) {
      const escaped = [...text].map(character => `%${character.charCodeAt(0).toString(16)}`).join('')
      const typed = [
        `  ${text}\t`, `${text}\r\n`, `${text.slice(0, 30)}\n${text.slice(30)}`, `"${text}"`, `'${text}'`, `“${text}”`, `<${text}>`,
        `#${text}`, `"#${text}"`, `%23${text}%0A`, `%22${text}%22`, `%20${text}`, escaped, text.toUpperCase(), `\ufeff${text}\u200b`
      ]
      for (const variant of typed) {
        assert.equal(keys.uriEncode(await keys.uriDecode(variant)), text)
      }
    }
  })

  it('says that a string is cut off, wherever the cut is', async () => {
    for (const text of strings) {
      for (let length = 1; length < text.length; length++) {
        const error = await refusal(text.slice(0, length))
        assert.equal(error.reason, 'cut-off')
        assert.match(error.message, /cut off/)
      }
    }
  })

  it('says that a string is mistyped, whichever character is wrong', async () => {
    for (const text of strings) {
      for (let index = 0; index < text.length; index++) {
        for (const wrong of [text[index] === 'a' ? 'b' : 'a', '0']) {
          assert.match((await refusal(text.slice(0, index) + wrong + text.slice(index + 1))).message, /mistyped/)
        }
      }
      assert.equal((await refusal(`${text}a`)).reason, 'mistyped')
    }
  })

  it('recognises the strings of the 2019 library, and of later releases', async () => {
    const read = '4XTTM9Yp2rQhGkV7wZbN3sLxAeD8uJcF5tHmW6yKqRvB1nPzE'
    const write = `K3TgU${'7hRw2ZxNq9BvLc4MfYd8'.repeat(4)}`
    for (const text of [read, `${read}-${write}`]) {
      const error = await refusal(text)
      assert.equal(error.reason, 'legacy')
      assert.match(error.message, /2019/)
    }
    assert.equal((await refusal(strings[0].replace('pb1', 'pb2'))).reason, 'newer-format')
    for (const text of ['', '  ', 'hi there', undefined, 7]) {
      assert.equal((await refusal(text)).reason, 'not-keys')
    }
  })

  it('generates names that are URL-safe and differ', () => {
    assert.match(generateRandomName(), /^[a-z2-7]{32}$/)
    assert.notEqual(generateRandomName(), generateRandomName())
  })

  describe('generateSymmetrical', () => {
    const message = new Uint8Array([1, 2, 3])

    it('gives raw bytes of the lengths asked for, and a key that round-trips', async () => {
      for (const [options, length] of [[undefined, 48], [{ keyLength: 16, ivLength: 12 }, 28], [{ keyLength: 24 }, 40]]) {
        const { raw, key } = await keys.generateSymmetrical(options)
        assert.equal(raw.length, length)
        assert.deepEqual(await key.decrypt(await key.encrypt(message)), message)
      }
    })

    it('uses a fresh nonce, and refuses a changed ciphertext or another key', async () => {
      const { key } = await keys.generateSymmetrical()
      const sealed = await key.encrypt(message)
      assert.notDeepEqual(await key.encrypt(message), sealed)
      await assert.rejects((await keys.generateSymmetrical()).key.decrypt(sealed), { name: 'InvalidDataError' })
      await assert.rejects(key.decrypt(sealed.map((byte, index) => index === 13 ? ~byte : byte)), { name: 'InvalidDataError' })
      await assert.rejects(key.decrypt(sealed.subarray(0, 5)), { name: 'InvalidDataError' })
    })

    it('names a bad option', async () => {
      await assert.rejects(keys.generateSymmetrical({ keyLength: 20 }), { name: 'InvalidOptionError', message: /keyLength must be 16, 24 or 32/ })
      await assert.rejects(keys.generateSymmetrical({ ivLength: -1 }), { name: 'InvalidOptionError', message: /ivLength/ })
    })
  })
})
