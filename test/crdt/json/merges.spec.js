import assert from 'node:assert/strict'
import { isDeepStrictEqual } from 'node:util'
import { createTeam, isolate, keep } from '../../support/team.js'
import { collect, until } from '../../support/until.js'
import { applyPatches } from './edits.js'

const card = id => ({ id, title: `Card ${id}`, done: false, tags: [] })
const BOARD = { title: 'Plan', votes: 0, columns: [{ name: 'To do', cards: [card('a'), card('b')] }, { name: 'Doing', cards: [] }, { name: 'Done', cards: [] }] }
const [A, B] = [0, 1].map(index => ['columns', 0, 'cards', index])
const ids = ({ columns }) => columns.map(({ cards }) => cards.map(({ id }) => id).join(''))

describe('json, between peers behind a pinner', () => {
  let team, ann, bob

  async function open (link, initial) {
    const person = await team.add(link, { type: 'json', options: { initial } })
    return Object.assign(person, { shared: person.document.shared })
  }

  // Each leaves a mark after its edits, so equal values cannot be those from before.
  async function agreed (people = [ann, bob]) {
    const mark = Math.random()
    const marks = await Promise.all(people.map(({ document }) => document.sub('marks', 'gset')))
    marks.forEach(({ shared }, index) => shared.add([mark, index]))
    await until(() => marks.every(({ shared }) => people.every((_, index) => shared.has([mark, index]))))
    people.forEach(({ shared }) => assert.deepEqual(shared.value(), ann.shared.value()))
    return ann.shared.value()
  }

  // Neither hears of the other's edit until both are made.
  async function atOnce (annEdits, bobEdits) {
    const before = bob.shared.value()
    const patches = collect(bob.shared, 'change')
    annEdits(ann.shared)
    bobEdits(bob.shared)
    const value = await agreed()
    assert.deepEqual(applyPatches(before, patches.map(([patch]) => patch)), value)
    return value
  }

  async function start (initial = BOARD) {
    team = await createTeam()
    ;[ann, bob] = await Promise.all([open('owner', initial), open('write', initial)])
    await agreed()
  }

  it('keeps edits to different fields, merges splices and increments, and leaves the rest identical', async () => {
    await start()
    const before = bob.shared.value()
    const value = await atOnce(shared => {
      shared.change(draft => { draft.columns[0].cards[0].done = true })
      shared.splice(['title'], 0, 0, 'Launch ')
      shared.inc(['votes'], 0.1)
    }, shared => {
      shared.change(draft => { draft.columns[0].cards[0].title = 'First' })
      shared.setText(['title'], 'Plan B')
      shared.inc(['votes'], 2)
    })
    assert.deepEqual([value.title, value.votes, value.columns[0].cards[0]], ['Launch Plan B', 2.1, { ...card('a'), title: 'First', done: true }])
    assert.ok(bob.shared.get(B) === before.columns[0].cards[1] && bob.shared.get(['columns', 1]) === before.columns[1])
    assert.deepEqual(bob.shared.authors(['title']).map(({ author, length }) => [author, length]), [[ann.id, 7], [undefined, 4], [bob.id, 2]])
  })

  it('lets the last assignment win, and keeps the other as a conflict until the key is written again', async () => {
    await start({ title: '', point: [0, 0] })
    const value = await atOnce(shared => shared.change(draft => Object.assign(draft, { title: 'Early', point: [1, 1] })), shared => {
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2)
      shared.change(draft => Object.assign(draft, { title: 'Late', point: [2, 2] }))
    })
    assert.deepEqual(value, { title: 'Late', point: [2, 2] })
    assert.deepEqual([ann, bob].map(({ shared }) => [shared.conflicts(['title']), shared.conflicts(['point'])]), Array(2).fill([['Early'], [[1, 1]]]))
    ann.shared.change(draft => { draft.title = 'Late' })
    await agreed()
    assert.deepEqual(bob.shared.conflicts(['title']), [])
  })

  it('makes one container of those made under one key, and undoes only its own part of it', async () => {
    await start({})
    const undo = ann.document.undoManager()
    const add = name => shared => shared.change(draft => {
      (draft.tags ??= []).push(name)
      ;((draft.seen ??= {}).by ??= {})[name] = true
    })
    const value = await atOnce(add('ann'), add('bob'))
    assert.deepEqual([value.tags.toSorted(), value.seen], [['ann', 'bob'], { by: { ann: true, bob: true } }])
    undo.undo()
    assert.deepEqual(await agreed(), { tags: ['bob'], seen: { by: { bob: true } } })
  })

  it('has an item that both move in one place, and takes an edit along with a move', async () => {
    await start()
    const value = await atOnce(shared => {
      shared.move(B, ['columns', 1, 'cards', 0])
      shared.move(A, ['columns', 1, 'cards', 0])
    }, shared => {
      shared.splice([...B, 'title'], 6, 0, '!')
      shared.change(({ columns }) => {
        columns[0].cards[1].tags.push('urgent')
        columns[2].cards.push(columns[0].cards.shift())
      })
    })
    assert.ok([['', 'ab', ''], ['', 'b', 'a']].some(expected => isDeepStrictEqual(ids(value), expected)))
    assert.deepEqual(value.columns[1].cards.at(-1), { ...card('b'), title: 'Card b!', tags: ['urgent'] })
  })

  it('keeps identities through sort, filter and spread', async () => {
    await start({ list: ['c', 'a', 'b'].map(card), order: ['x', 'y', 'z'] })
    const value = await atOnce(shared => shared.change(draft => {
      draft.list.sort((a, b) => a.id < b.id ? -1 : 1)
      draft.list = draft.list.filter(({ id }) => id !== 'b').map(item => ({ ...item, done: true }))
      draft.order.reverse()
    }), shared => shared.change(draft => {
      draft.list[0].title = 'Edited'
      draft.list.push(card('d'))
      draft.order = [...draft.order.slice(1), draft.order[0]]
    }))
    assert.deepEqual(value.list.toSorted((a, b) => a.id < b.id ? -1 : 1), [{ ...card('a'), done: true }, { ...card('c'), done: true, title: 'Edited' }, card('d')])
    assert.deepEqual(value.order.toSorted(), ['x', 'y', 'z'])
  })

  it('lets one of two moves that would make a cycle give way, also to later edits', async () => {
    await start({ tree: [{ id: 'x', below: [] }, { id: 'y', below: [] }] })
    const { tree } = await atOnce(shared => shared.move(['tree', 0], ['tree', 0, 'below', 0]), shared => shared.move(['tree', 1], ['tree', 0, 'below', 0]))
    const [{ id: outer, below: [{ id: inner }] }] = tree
    assert.deepEqual([tree, [outer, inner].sort()], [[{ id: outer, below: [{ id: inner, below: [] }] }], ['x', 'y']])
    bob.shared.move(['tree', 0, 'below', 0], ['tree', 1])
    assert.deepEqual((await agreed()).tree, [{ id: outer, below: [] }, { id: inner, below: [] }])
  })

  ;[false, true].forEach(compacts => {
    it(`removes an item that is edited or moved, and an undo brings it back whole${compacts ? ', after compaction too' : ''}`, async () => {
      await start()
      const undo = ann.document.undoManager()
      const value = await atOnce(shared => shared.change(draft => { draft.columns[0].cards.length = 0 }), shared => {
        shared.change(draft => { draft.columns[0].cards[0].done = true })
        shared.splice([...A, 'title'], 0, 0, 'My ')
        shared.move(B, ['columns', 2, 'cards', 0])
      })
      assert.deepEqual(ids(value), ['', '', ''])
      await (compacts && Promise.all([ann, bob].map(({ document }) => document.compact())))
      assert.ok(undo.undo())
      assert.deepEqual((await agreed()).columns.flatMap(({ cards }) => cards), [{ ...card('a'), done: true, title: 'My Card a' }, card('b')])
      assert.ok(undo.redo())
      assert.deepEqual(ids(await agreed()), ['', '', ''])
    })
  })

  it('loses no card that is moved out of a column, or into one, as that is removed', async () => {
    await start({ columns: [{ cards: [card('a'), card('b')] }, { cards: [card('c')] }] })
    const value = await atOnce(shared => shared.remove(['columns', 0]), shared => {
      shared.move(A, ['columns', 1, 'cards', 1])
      shared.move(['columns', 1, 'cards', 0], A)
    })
    assert.deepEqual(ids(value), ['ca'])
  })

  it('keeps the cells of a table in their rows and columns while those are moved', async () => {
    const cells = row => Object.fromEntries(['x', 'y', 'z'].map(column => [column, `${column}${row}`]))
    await start({ columns: ['x', 'y', 'z'].map(id => ({ id })), rows: [0, 1, 2].map(id => ({ id, cells: cells(id) })), grid: [[1, 2, 3], [4, 5, 6]] })
    const value = await atOnce(shared => {
      shared.move(['rows', 0], ['rows', 2])
      shared.change(draft => draft.columns.unshift(draft.columns.pop()))
      shared.change(({ grid }) => grid.reverse().forEach(row => row.unshift(row.pop())))
    }, shared => shared.change(({ rows, grid }) => {
      rows[0].cells.z = 'edited'
      rows[2].cells.x = 'too'
      grid[0][2] = 30
      grid[1][0] = 40
    }))
    assert.deepEqual(value.rows.map(row => value.columns.map(({ id }) => row.cells[id])), [['z1', 'x1', 'y1'], ['z2', 'too', 'y2'], ['edited', 'x0', 'y0']])
    assert.deepEqual(value.grid, [[6, 40, 5], [30, 1, 2]])
  })

  it('applies initial once, for readers too, and never over an edit or a removal', async () => {
    await start()
    ann.shared.change(draft => {
      delete draft.votes
      draft.columns.pop()
    })
    ann.shared.setText(['title'], 'Ours')
    await ann.pinned()
    const later = { title: 'Untitled', votes: 5, columns: [{ name: 'Other', cards: [] }], labels: ['new'] }
    const reader = await open('read', { ...later, labels: ['own'] })
    assert.deepEqual(reader.shared.get(['labels']), ['own'])
    const newer = await open('write', later)
    const expected = { title: 'Ours', columns: BOARD.columns.slice(0, 2), labels: ['new'] }
    assert.deepEqual(await agreed([ann, bob, newer, await open('write')]), expected)
    await until(() => isDeepStrictEqual(reader.shared.value(), expected))
  })

  it('keeps the edits that peers made offline to the same initial value, and to different ones', async () => {
    await start({ columns: [{ cards: [] }] })
    const reconnect = await isolate(bob)
    const subs = await Promise.all([ann, bob].map(({ document }, index) => document.sub('sub', 'json', { initial: { list: [{ name: index, cards: [] }] } })))
    ;[ann, bob].forEach(({ shared }, index) => shared.set(['columns', 0, 'cards', 0], card(index)))
    subs.forEach(({ shared }, index) => shared.set(['list', 0, 'cards', 0], index))
    reconnect()
    assert.deepEqual(ids(await agreed()).map(cards => [...cards].sort()), [['0', '1']])
    assert.deepEqual(subs[0].shared.value(), subs[1].shared.value())
    assert.deepEqual(subs[0].shared.get(['list']).flatMap(({ cards }) => cards).sort(), [0, 1])
  })

  it('goes through a checkpoint, a restart and a rotation, with an edit made offline meanwhile', async () => {
    await start()
    ann.shared.move(A, ['columns', 1, 'cards', 0])
    const [then, checkpoint] = [ann.shared.value(), await ann.document.checkpoint()]
    await agreed()
    const reconnect = await isolate(bob)
    bob.shared.splice(['columns', 1, 'cards', 0, 'title'], 0, 4, 'Task')
    await ann.document.rotateKeys(keep({ write: [bob] }))
    ann.shared.move(['columns', 1, 'cards', 0], ['columns', 2, 'cards', 0])
    reconnect()
    await until(() => ann.shared.get(['columns', 2, 'cards', 0, 'title']) === 'Task a')
    const value = await agreed()
    await bob.leave()
    assert.deepEqual([(await bob.open()).document.shared.value(), await ann.document.valueAt(checkpoint)], [value, then])
  })
})
