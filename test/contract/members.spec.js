import assert from 'node:assert/strict'
import PeerBase from 'peer-base'
import { createApp, gather, idOf, join, readOnly } from '../support/apps.js'
import { collect, until } from '../support/until.js'

const COUNTER = { inc: [], dec: [] }
const FLAG = { enable: [], disable: [] }
const SET = { add: ['x'], remove: ['x'] }

// For each original type: its first value, and each mutator with arguments for it.
const TYPES = {
  gcounter: [0, { inc: [] }],
  pncounter: [0, COUNTER],
  lexcounter: [0, COUNTER],
  ccounter: [0, COUNTER],
  ewflag: [false, FLAG],
  dwflag: [true, FLAG],
  gset: [new Set(), { add: ['x'] }],
  '2pset': [new Set(), SET],
  aworset: [new Set(), SET],
  rworset: [new Set(), SET],
  rwlwwset: [new Set(), SET],
  lwwreg: [null, { write: ['x'] }],
  mvreg: [new Set(), { write: ['x'] }],
  rga: [[], { push: ['x'], insertAt: [0, 'x'], insertAllAt: [0, ['x']], updateAt: [0, 'y'], removeAt: [0] }],
  ormap: [{}, { applySub: ['key', 'ccounter', 'inc'], remove: ['key'] }]
}

describe('every original type', () => {
  it('opens as a root with its first value, and has mutators that throw and change nothing under read-only keys', async () => {
    const app = createApp()
    const keys = await readOnly(await PeerBase.keys.generate())
    for (const [type, [first, mutators]] of Object.entries(TYPES)) {
      const { shared } = await app.collaborate(type, type, { keys })
      const value = shared.value()
      assert.deepEqual(value, first, type)
      for (const [mutator, args] of Object.entries(mutators)) {
        assert.throws(() => shared[mutator](...args), { name: 'ReadOnlyError' }, `${type}.${mutator}`)
      }
      assert.equal(shared.value(), value, type)
    }
  })
})

describe('inbound and outbound', () => {
  // Where all push to all, the two could be swapped unnoticed. Here only the newcomer has arranged its links.
  it('tell the peer that pushes from the one that is pushed to, in counts, app events and stats', async () => {
    const options = { keys: await PeerBase.keys.generate(), debounceResetConnectionsMS: 600_000 }
    const settled = await gather(2, options)
    const counts = peer => [peer.outboundConnectionCount(), peer.inboundConnectionCount()]
    await until(() => settled.every(peer => String(counts(peer)) === '1,1'))
    const [pushedTo, pulledFrom] = ['outbound', 'inbound'].map(kind => settled.map(({ app }) => collect(app, `${kind} peer connected`)))
    const newcomer = await join(settled[0], options)
    const updates = collect(newcomer.stats, 'peer updated')
    const connections = () => updates.findLast(([peer]) => peer === idOf(newcomer.app))?.[1].connections
    await until(() => connections()?.outbound.size > 0 && pulledFrom.flat().length > 0)

    assert.deepEqual([connections().inbound, pushedTo.flat()], [new Set(), []])
    assert.ok(pulledFrom.flat().every(({ id }) => id.toString() === idOf(newcomer.app)))
    assert.deepEqual(counts(newcomer).map(Boolean), [true, false])
  })
})
