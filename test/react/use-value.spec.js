/* global app, collection, countRenders, hooks, renderCalls, renders, shown, until */
import assert from 'node:assert/strict'
import { describeInBrowser } from '../support/browser.js'
import { openPage, startPeer } from './open-page.js'

const BOARD = { title: 'Plan', votes: 0, cards: [{ name: 'a', done: false }, { name: 'b', done: false }] }
const TASKS = {
  people: { ann: { name: 'Ann' }, bob: { name: 'Bob' } },
  tasks: { a: { status: 'open', rank: 1, owner: 'ann' }, b: { status: 'open', rank: 2, owner: 'bob' }, c: { status: 'done', rank: 3, owner: 'bob' } }
}

describeInBrowser('useValue and useQuery', browser => {
  for (const strict of [false, true]) {
    const mode = strict ? ', under StrictMode' : ''
    // StrictMode calls a component twice for each render.
    const once = (...ids) => Object.fromEntries(ids.map(id => [id, strict ? 2 : 1]))

    it(`render only for a change at their path${mode}`, async () => {
      const page = await openPage(browser)
      assert.deepEqual(await page.evaluate(async ([initial, strict]) => {
        const board = await app.collaborate('board', 'json', { initial: { ...initial, due: new Date(0), icon: Uint8Array.of(1), seen: new Set([1]) } })
        const { shared } = board
        const paths = { title: ['title'], cards: ['cards'], first: ['cards', 0], absent: ['notes', 'text'], due: ['due'], icon: ['icon'], seen: ['seen'] }
        const calls = Object.fromEntries(Object.entries(paths).map(([id, path]) => [id, () => hooks.useValue(board, [...path])]))
        const counts = [
          () => renderCalls(calls, { strict }),
          () => shared.inc(['votes']),
          () => shared.splice(['title'], 4, 0, ' B'),
          () => shared.set(['cards', 1, 'done'], true),
          () => shared.move(['cards', 1], ['cards', 0]),
          () => board.transact(() => [shared.set(['notes'], { text: 'x' }), shared.setText(['notes', 'text'], 'new')])
        ].map(countRenders)
        const { title, first, absent } = shown
        renderCalls({ title: () => hooks.useValue(board, ['votes']) }, { strict })
        counts.push(countRenders(() => shared.set(['title'], '')), countRenders(() => shared.inc(['votes'])))
        renderCalls({})
        return { counts, results: [title, first, absent, shown.title], listeners: shared.eventNames() }
      }, [BOARD, strict]), {
        counts: [once('title', 'cards', 'first', 'absent', 'due', 'icon', 'seen'), {}, once('title'), once('cards'), once('cards', 'first'), once('absent'), {}, once('title')],
        results: ['Plan B', { name: 'b', done: true }, 'new', 2],
        listeners: []
      })
    })

    it(`render only when what an inline selector makes differs in content${mode}`, async () => {
      const page = await openPage(browser)
      assert.deepEqual(await page.evaluate(async ([initial, strict]) => {
        const board = await app.collaborate('board', 'json', { initial })
        const { shared } = board
        const callsFor = done => ({
          count: () => hooks.useValue(board, ({ cards }) => cards.length),
          names: () => hooks.useValue(board, ({ cards }) => ({ names: new Set(cards.filter(card => card.done === done).map(({ name }) => name)) })),
          groups: () => hooks.useValue(board, ({ cards }) => Object.groupBy(cards, ({ done }) => done)),
          bytes: () => hooks.useValue(board, ({ title }) => new TextEncoder().encode(title))
        })
        const counts = [
          () => renderCalls(callsFor(false), { strict }),
          () => shared.inc(['votes']),
          () => shared.set(['cards', 0, 'done'], true),
          () => shared.set(['cards', 2], { name: 'c', done: true }),
          () => shared.set(['title'], 'Plot')
        ].map(countRenders)
        const before = shown.names
        renderCalls(callsFor(false), { strict })
        const isKept = shown.names === before
        renderCalls(callsFor(true), { strict })
        return { counts, isKept, names: [before, shown.names].map(({ names }) => [...names]) }
      }, [BOARD, strict]), {
        counts: [once('count', 'names', 'groups', 'bytes'), {}, once('names', 'groups'), once('count', 'groups'), once('bytes')],
        isKept: true,
        names: [['b'], ['a', 'c']]
      })
    })

    it(`render only when the rows of an inline query change${mode}`, async () => {
      const page = await openPage(browser)
      assert.deepEqual(await page.evaluate(async ([initial, strict]) => {
        const board = await app.collaborate('board', 'json', { initial })
        const [tasks, people] = [collection(board, ['tasks'], { indexes: ['status'] }), collection(board, ['people'])]
        const calls = {
          all: () => hooks.useQuery(tasks),
          open: () => hooks.useQuery(tasks, { where: { status: /^op/ }, orderBy: ['-rank'] }),
          top: () => hooks.useQuery(tasks, { orderBy: 'rank', limit: 1, include: { owner: people } }),
          unmemoised: () => hooks.useQuery(collection(board, ['people']))
        }
        const counts = [
          () => renderCalls(calls, { strict }),
          () => board.shared.set(['title'], 'Plan'),
          () => tasks.update('c', { rank: 4 }),
          () => tasks.update('b', { rank: 5 }),
          () => people.update('bob', { name: 'Rob' }),
          () => people.update('ann', { name: 'Anna' }),
          () => board.transact(() => [tasks.insert({ id: 'd', status: 'open', rank: 9 }), tasks.remove('c')])
        ].map(countRenders)
        const before = { ...shown }
        renderCalls(calls, { strict })
        const areKept = ['all', 'open', 'top'].every(id => shown[id] === before[id])
        renderCalls({})
        return { counts, areKept, open: shown.open.map(({ id }) => id), owner: shown.top[0].owner.name, listeners: board.shared.eventNames() }
      }, [TASKS, strict]), {
        counts: [once('all', 'open', 'top', 'unmemoised'), {}, once('all'), once('all', 'open'), once('unmemoised'), once('top', 'unmemoised'), once('all', 'open')],
        areKept: true,
        open: ['d', 'b', 'a'],
        owner: 'Anna',
        listeners: []
      })
    })

    it(`follow a query that changes, and a collection that comes and goes, with no render for earlier arguments${mode}`, async () => {
      const page = await openPage(browser)
      assert.deepEqual(await page.evaluate(async ([initial, strict]) => {
        const board = await app.collaborate('board', 'json', { initial })
        const tasks = collection(board, ['tasks'])
        const ask = (source, status) => () => renderCalls({ rows: () => hooks.useQuery(source, { where: { status } }) }, { strict })
        return [
          ask(undefined, 'open'),
          ask(tasks, 'open'),
          ask(tasks, 'done'),
          () => tasks.update('a', { rank: 0 }),
          () => tasks.update('a', { status: 'done' }),
          ask(undefined, 'done'),
          () => tasks.remove('a')
        ].map(step => [countRenders(step), shown.rows.map(({ id }) => id).join(''), board.shared.listenerCount('state changed')])
      }, [TASKS, strict]), [
        [once('rows'), '', 0], [once('rows'), 'ab', 1], [once('rows'), 'c', 1], [{}, 'c', 1], [once('rows'), 'ac', 1], [once('rows'), '', 0], [{}, '', 0]
      ])
    })
  }

  it("open a document with an inline initial once, and render only for the part that a peer's edit changes", async () => {
    const peer = await startPeer({ initial: { ...BOARD, ...TASKS } }, 'json')
    const page = await openPage(browser, peer)
    await page.evaluate(async () => {
      const useBoard = () => hooks.useCollaboration('document', 'json', { initial: { own: [{ list: [] }] } }).collaboration
      const views = new WeakMap()
      const tasksIn = board => board && (views.get(board) ?? views.set(board, collection(board, ['tasks'])).get(board))
      renderCalls({
        title: () => hooks.useValue(useBoard(), ['title']),
        own: () => hooks.useValue(useBoard(), ['own']),
        count: () => hooks.useValue(useBoard(), ({ cards }) => ({ count: cards?.length })),
        done: () => hooks.useQuery(tasksIn(useBoard()), { where: { status: 'done' } })
      })
      await until(() => shown.title === 'Plan' && shown.count.count === 2 && shown.done.length === 1)
      renders.length = 0
    })
    // These are the first edits below their keys, which makes the initial values part of the state.
    peer.shared.set(['cards', 0, 'done'], true)
    peer.shared.set(['tasks', 'a', 'rank'], 7)
    peer.shared.splice(['title'], 4, 0, ' B')
    assert.deepEqual(await page.evaluate(async () => {
      await until(() => shown.title === 'Plan B')
      return { renders, opened: window.opened, own: shown.own }
    }), { renders: ['title'], opened: ['document'], own: [{ list: [] }] })
  })
})
