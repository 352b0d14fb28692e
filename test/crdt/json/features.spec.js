import assert from 'node:assert/strict'
import { isDeepStrictEqual } from 'node:util'
import { collection } from 'peer-base/collections'
import { gather } from '../../support/apps.js'
import { createTeam, isolate, keep } from '../../support/team.js'
import { collect, until } from '../../support/until.js'
import { applyPatches } from './edits.js'

const BOARD = { title: 'Plan', votes: 0, todo: [{ text: 'a' }, { text: 'b' }], done: [], tasks: { x: { rank: 1 } } }

describe('json, with the features of a collaboration', () => {
  it('is read at a checkpoint by another peer, as a root or a sub, and is put back from there', async () => {
    const [ann, bob] = await gather(2, { debouncePushMS: 0, initial: BOARD }, { type: 'json' })
    const sub = await ann.sub('settings', 'json', { initial: { since: new Date(0) } })
    const untouched = await ann.checkpoint()
    ann.shared.move(['todo', 0], ['done', 0])
    ann.shared.inc(['votes'], 2)
    ann.shared.splice(['title'], 0, 0, 'Our ')
    const [then, edited] = [ann.shared.value(), await ann.checkpoint()]
    ann.shared.remove(['done', 0])
    ann.shared.inc(['votes'])
    ann.shared.set(['later'], true)
    sub.shared.remove(['since'])
    await ann.compact()
    await until(() => bob.shared.get(['later']) && bob.history().length === 2)
    const settings = await bob.sub('settings', 'json')
    assert.deepEqual([await bob.valueAt(untouched), await bob.valueAt(edited), await settings.valueAt(edited)], [BOARD, then, { since: new Date(0) }])

    const [now, undo] = [bob.shared.value(), bob.undoManager()]
    bob.shared.set([], await bob.valueAt(edited))
    await until(() => !ann.shared.get(['later']))
    assert.deepEqual(ann.shared.value(), then)
    undo.undo()
    await until(() => ann.shared.get(['later']))
    assert.deepEqual(ann.shared.value(), now)

    // The items of a checkpoint's value are not this document's, so a draft copies them.
    const old = await bob.valueAt(untouched)
    bob.shared.change(draft => { draft.done = old.todo })
    assert.deepEqual(bob.shared.value(), { ...now, done: BOARD.todo })
  })

  it('arrives whole from a transaction across subs, without the change in it that threw', async () => {
    const [ann, bob] = await gather(2, { debouncePushMS: 0, initial: BOARD }, { type: 'json' })
    const [archive, copy] = await Promise.all([ann, bob].map(async root => (await root.sub('old', 'gset')).sub('archive', 'json', { initial: { cards: [] } })))
    const seen = []
    ;[bob, copy].forEach(({ shared }) => shared.on('state changed', () => seen.push([bob.shared.get(['todo']), copy.shared.get(['cards'])])))
    const failing = draft => {
      draft.todo.length = 0
      throw new Error('Changed my mind')
    }
    ann.transact(() => {
      archive.shared.change(draft => { draft.cards.push(ann.shared.get(['todo', 0])) })
      assert.throws(() => ann.shared.change(failing), /my mind/)
      ann.shared.remove(['todo', 0])
    })
    await until(() => seen.length >= 2)
    assert.deepEqual(seen, Array(2).fill([[{ text: 'b' }], [{ text: 'a' }]]))
  })

  it('keeps the attachments that it refers to, and those in a removed item until a compaction', async () => {
    const [root] = await gather(2, { debouncePushMS: 0 }, { type: 'json' })
    const [kept, gone] = await Promise.all([1, 2].map(byte => root.attachments.add(Uint8Array.of(byte))))
    root.shared.set(['cards'], [{ files: [kept] }, { files: [gone] }])
    root.shared.remove(['cards', 1])
    const removeUnused = () => root.synced().then(() => root.attachments.removeUnused({ unusedForMS: 0 }))
    assert.deepEqual(await removeUnused(), [])
    await root.compact()
    assert.deepEqual(await removeUnused(), [gone.cid])
  })

  it('brings the offline edits of a kept writer through two rotations and a restart, and not those of a removed one', async () => {
    const team = await createTeam()
    const open = link => team.add(link, { type: 'json', options: { initial: BOARD } })
    const [ann, bob, eve] = await Promise.all(['owner', 'write', 'write'].map(open))
    await Promise.all([ann, bob, eve].map(({ document }) => document.synced()))
    const reconnects = await Promise.all([bob, eve].map(isolate))
    for (const [{ document }, name] of [[bob, 'bob'], [eve, 'eve']]) {
      document.shared.inc(['votes'])
      document.shared.splice(['todo', 0, 'text'], 1, 0, ` ${name}`)
      document.shared.move(['todo', 1], ['todo', 0])
      ;(await document.sub('notes', 'json', { initial: { by: [] } })).shared.set(['by', 0], name)
    }
    await bob.leave()
    await ann.document.rotateKeys(keep({ write: [bob] }))
    ann.document.shared.move(['todo', 0], ['done', 0])
    ann.document.shared.inc(['votes'], 10)
    const keys = await ann.document.rotateKeys(keep({ write: [bob] }))
    reconnects[1]()
    await bob.open()
    await until(() => eve.heard.revocations === 1 && ann.document.shared.get(['votes']) > 10)
    await ann.pinned()
    const { document } = await open(keys)
    await document.synced()
    const expected = { ...BOARD, votes: 11, todo: [{ text: 'b' }], done: [{ text: 'a bob' }] }
    assert.deepEqual([document.shared.value(), (await document.sub('notes')).shared.value()], [expected, { by: ['bob'] }])
    await until(() => isDeepStrictEqual(bob.document.shared.value(), expected))
  })

  it('drops the late edits of a writer who has become a reader, from its patches and live queries too', async () => {
    const team = await createTeam()
    const [ann, bob] = await Promise.all(['owner', 'write'].map(link => team.add(link, { type: 'json', options: { initial: BOARD } })))
    await Promise.all([ann, bob].map(({ document }) => document.synced()))
    const { shared } = bob.document
    const [tasks, results, undo] = [collection(bob.document, ['tasks'], { indexes: ['rank'] }), [], bob.document.undoManager()]
    tasks.watch({ where: { rank: { $gt: 0 } } }, rows => results.push(rows.map(({ id }) => id).join('')))
    const where = shared.follow(['todo', 0, 'text'])
    const reconnect = await isolate(bob)
    shared.move(['todo', 0], ['done', 0])
    tasks.insert({ id: 'y', rank: 2 })
    const [before, patches] = [shared.value(), collect(shared, 'change')]
    await ann.document.rotateKeys(keep({ read: [bob] }))
    reconnect()
    await until(() => bob.app.errors.length > 0 && patches.length > 0)
    assert.deepEqual(bob.app.errors.splice(0).map(({ name }) => name), ['EditsLeftError'])
    assert.deepEqual([shared.value(), applyPatches(before, patches.map(([patch]) => patch))], [BOARD, BOARD])

    await ann.document.rotateKeys(keep({ write: [bob] }))
    await until(() => !bob.document.readOnly)
    assert.equal(undo.undo(), false)
    tasks.insert({ id: 'z', rank: 3 })
    await until(() => ann.document.shared.get(['tasks', 'z']))
    assert.deepEqual([ann.document.shared.value(), results], [shared.value(), ['x', 'xy', 'x', 'xz']])
    shared.move(['todo', 0], ['todo', 1])
    assert.deepEqual(where(), ['todo', 1, 'text'])
  })
})
