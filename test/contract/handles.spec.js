import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { EventEmitter } from 'eventemitter3'
import PeerBase from 'peer-base'
import { createApp, join, untilAllHave } from '../support/apps.js'
import { bytesOf } from '../support/blobs.js'
import { afterTest } from '../support/cleanup.js'
import { until } from '../support/until.js'

const API = readFileSync(new URL('../../API.md', import.meta.url), 'utf8')

// The names in the first column of the first table of members under a heading. Events are not members.
function documented (heading) {
  const table = API.split(new RegExp(`^#+ \`?${heading}\`?\n`, 'm'))[1].split('| Member |')[1].split('\n\n')[0]
  return table.split('\n').map(row => row.split('|')[1] ?? '').filter(cell => !/^ events?\b/.test(cell))
    .flatMap(cell => [...cell.matchAll(/`(?:await )?(\w+)/g)].map(([, name]) => name)).sort()
}

// All that can be reached on an object, apart from what every emitter has.
function membersOf (object) {
  const namesOf = each => each === null ? [] : [...Object.getOwnPropertyNames(each), ...namesOf(Object.getPrototypeOf(each))]
  const inherited = new Set(namesOf(new EventEmitter()))
  return namesOf(object).filter(name => !inherited.has(name)).sort()
}

// What a framework might do: every object that is read is wrapped, and methods and getters get the proxy as `this`.
function deepProxy (value) {
  return typeof value !== 'object' || value === null
    ? value
    : new Proxy(value, { get: (target, name, proxy) => Object.isFrozen(target) ? target[name] : deepProxy(Reflect.get(target, name, proxy)) })
}

describe('the objects that users hold', () => {
  it('have exactly the members that API.md names', async () => {
    const app = PeerBase('test', { ipfs: { repo: false } })
    afterTest(() => app.stop())
    const root = await app.collaborate('document', 'gcounter')
    const objects = [
      ['App', app],
      ['Collaboration', root],
      ['Collaboration', await root.sub('sub', 'text')],
      ['Collaboration', await app.create('text')],
      ['library', app.library],
      ['profile', app.profile],
      ['members', root.members],
      ['Gossip', await root.gossip('chat')],
      ['presence', root.presence],
      ['replication', root.replication],
      ['attachments', root.attachments],
      ['Undo', root.undoManager()],
      ['Pinner', PeerBase.createPinner('test')],
      ['Relay', PeerBase.createRelay()]
    ]
    for (const [heading, object] of objects) {
      assert.deepEqual(membersOf(object), documented(heading), heading)
    }
    assert.deepEqual([root.stats, root.shared, app.identity].map(membersOf), [[], ['inc', 'value'], ['export', 'id', 'recoveryPhrase']])
  })

  for (const [name, loadWrap] of [
    ['a Vue ref', async () => import('vue').then(({ ref }) => value => ref(value).value)],
    ['any deep proxy', async () => deepProxy]
  ]) {
    it(`work inside ${name}`, async () => {
      const wrap = await loadWrap()
      const app = wrap(createApp())
      const keys = wrap(await PeerBase.keys.generate())
      const notes = wrap(await app.collaborate('document', 'text', { keys }))
      const other = await join(notes, { keys: notes.keys }, { identity: wrap(app.identity) })
      const changes = []
      const undo = wrap(notes.undoManager())
      notes.on('state changed', fromSelf => changes.push(fromSelf))
      notes.transact(() => notes.shared.insertAt(0, 'Hello'))
      await untilAllHave([other], 'Hello')
      notes.presence.set('here')
      await until(() => [...other.presence.get().values()].includes('here'))
      await notes.save()
      assert.deepEqual([changes, notes.status().saved, notes.peers().size, notes.replication.pinnerPeers().size], [[true], true, 2, 0])
      assert.deepEqual([PeerBase.isCollaboration(notes), notes.access, app.peerCountGuess()], [true, 'owner', 2])
      assert.deepEqual([PeerBase.keys.uriEncode(notes.keys), keys.read.equals(notes.keys.read)], [PeerBase.keys.uriEncode(keys), true])
      const ref = wrap(await notes.attachments.add(Uint8Array.of(1, 2)))
      assert.deepEqual([...await bytesOf(notes.attachments.get(ref))], [1, 2])
      assert.deepEqual([undo.undo(), await notes.valueAt(wrap(await notes.checkpoint()))], [true, ''])
      wrap(await notes.sub('count', 'gcounter')).shared.inc()
      await notes.rotateKeys(wrap({ keep: {} }))
      await notes.stop()
      assert.equal(notes.stopping, true)
    })
  }
})
