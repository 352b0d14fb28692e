import assert from 'node:assert/strict'
import { createPinner } from 'peer-base'
import { toJson } from '../../dist/cli/json.js'
import { statusPage } from '../../dist/cli/server/status-page.js'
import { afterTest } from '../support/cleanup.js'

describe('JSON output', () => {
  it('has a form for every kind of element', () => {
    const value = { set: new Set([new Map([[1, new Date(0)]])]), bytes: Uint8Array.of(1, 2, 3), odd: [NaN, -Infinity] }
    assert.equal(toJson(value), '{"set":[[[1,"1970-01-01T00:00:00.000Z"]]],"bytes":"AQID","odd":["NaN","-Infinity"]}')
  })

  it('escapes what could drive a terminal, and still parses to the same text', () => {
    const text = 'a\n\x1b[2J\x9b\u202e\u2066\u2028\ud800'
    assert.match(toJson(text), /^[ -~]+$/)
    assert.equal(JSON.parse(toJson(text)), text)
    assert.equal(toJson('é😀'), '"é😀"')
  })
})

describe('the status page', () => {
  it('shows the largest collaborations, and is bounded however many there are', async () => {
    const pinner = createPinner('test', { ipfs: { repo: false, swarm: [] } })
    afterTest(() => pinner.stop())
    await pinner.start()
    const status = { ...pinner.status(), collaborations: 5000, peers: Array(5000).fill('p'.repeat(52)) }
    pinner.status = () => status
    pinner.collaborations = async function * () {
      for (let index = 0; index < 5000; index++) {
        const bytes = index * 7 % 5000
        yield { id: `id${bytes}`, name: '\u202e'.repeat(1024), bytes, updatedAt: new Date(0), active: false, peers: [] }
      }
    }
    const page = await statusPage(pinner)
    assert.deepEqual(page.match(/(?<=>id)\d+/g).map(Number), Array.from({ length: 100 }, (_, index) => 4999 - index))
    assert.ok(page.length < 100_000, `${page.length} characters`)
  })
})
