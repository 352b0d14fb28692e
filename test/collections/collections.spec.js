import assert from 'node:assert/strict'
import { collection } from 'peer-base/collections'
import * as v from 'valibot'
import { z } from 'zod'
import { runs } from '../crdt/replica.js'
import { Random } from '../simulator/random.js'
import { gather, join } from '../support/apps.js'
import { until } from '../support/until.js'

const Task = z.object({ title: z.string().min(1), status: z.enum(['open', 'done']).default('open'), tags: z.array(z.string()).optional(), owner: z.string().optional() })
const open = async () => join(undefined, undefined, { type: 'json', swarm: [] })
const titles = rows => rows.map(({ title }) => title)

describe('a collection', () => {
  it('inserts, reads, updates and removes records in the document, also within a transaction', async () => {
    const board = await open()
    const tasks = collection(board, ['data', 'tasks'], { schema: Task, indexes: ['status'] })
    assert.deepEqual([tasks.find(), tasks.get('none'), board.shared.value()], [[], undefined, {}])
    const id = board.transact(() => {
      const id = tasks.insert({ title: 'Ship', unknown: { kept: true } })
      tasks.insert({ id: 'second', title: 'Test', tags: ['a'] })
      assert.equal(tasks.count({ where: { status: 'open' } }), 2)
      return id
    })
    const row = tasks.get(id)
    assert.deepEqual([row, Object.isFrozen(row)], [{ id, title: 'Ship', status: 'open', unknown: { kept: true } }, true])
    tasks.update('second', draft => draft.tags.push('b'))
    tasks.update('second', { status: 'done' })
    assert.deepEqual(board.shared.get(['data', 'tasks', 'second']), { title: 'Test', status: 'done', tags: ['a', 'b'] })
    assert.ok(tasks.find({ where: { status: 'open' } })[0] === row)
    assert.deepEqual([tasks.remove('second'), tasks.remove('second'), tasks.count()], [true, false, 1])
  })

  it('refuses a bad write or query, and changes nothing', async () => {
    const board = await open()
    const tasks = collection(board, ['tasks'], { schema: v.strictObject({ id: v.string(), title: v.string(), tags: v.optional(v.array(v.string())) }) })
    const id = tasks.insert({ title: 'Ship' })
    const before = board.shared.value()
    for (const [call, name, message] of [
      [() => tasks.insert({ title: 1 }), 'SchemaError', /^record\.title is not valid/],
      [() => tasks.update(id, draft => { draft.tags = ['a', 2] }), 'SchemaError', /^record\.tags\[1\] is not valid/],
      [() => tasks.update(id, { title: undefined }), 'SchemaError', /^record\.title/],
      [() => tasks.update(id, { id: 'other' }), 'InvalidArgumentError', /id must be left/],
      [() => tasks.update('none', {}), 'NotFoundError', /"none"/],
      [() => tasks.insert({ id, title: 'Again' }), 'InvalidArgumentError', /already/],
      [() => tasks.find({ where: { $where: 'true' } }), 'InvalidArgumentError', /\$where/],
      [() => tasks.find({ where: { title: { $near: 1 } } }), 'InvalidArgumentError', /\$near/],
      [() => tasks.find({ limit: -1 }), 'InvalidArgumentError', /limit/],
      [() => tasks.find({ sort: 'title' }), 'InvalidArgumentError', /no option "sort"/],
      [() => tasks.find({ include: { owner: 'users' } }), 'InvalidArgumentError', /include\.owner must be a collection/],
      [() => collection(board, ['tasks', id, 'title']).insert({}), 'InvalidArgumentError', /title must be an object/],
      [() => collection(board, ['tasks'], { index: [] }), 'InvalidOptionError', /no option "index"/],
      [() => collection(board, ['tasks'], { schema: z.object({}).refine(async () => true) }).find(), 'InvalidOptionError', /asynchronous/],
      [() => collection({}, ['tasks']), 'InvalidArgumentError', /"json"/]
    ]) {
      assert.throws(call, { name, message })
    }
    assert.equal(board.shared.value(), before)
  })

  it('merges two peers, hides a bad remote record, and upgrades an old one without rewriting it', async () => {
    const [ann, bob] = await gather(2, { debouncePushMS: 0 }, { type: 'json' })
    const tasks = collection(ann, ['tasks'], { schema: Task, upgrade: ({ name, ...rest }) => ({ title: name, ...rest }) })
    const older = collection(bob, ['tasks'])
    tasks.insert({ id: 'new', title: 'New' })
    older.insert({ id: 'old', name: 'Old', colour: 'red' })
    older.insert({ id: 'bad', title: 7 })
    await until(() => tasks.count() === 2 && tasks.invalid().length === 1 && older.count() === 3)
    assert.deepEqual([tasks.invalid().map(({ id, value, issues }) => [id, value, issues[0].path]), tasks.get('bad')], [[['bad', { title: 7 }, ['title']]], undefined])
    tasks.update('old', { status: 'done' })
    older.update('old', { name: 'Renamed' })
    tasks.update('bad', { title: 'Mended' })
    await until(() => tasks.get('old').title === 'Renamed' && older.get('old').status === 'done')
    assert.deepEqual([older.get('old'), titles(tasks.find({ orderBy: 'title' }))], [{ id: 'old', name: 'Renamed', colour: 'red', status: 'done' }, ['Mended', 'New', 'Renamed']])
  })

  it('tells a watcher only of changes to its result, the included records too', async () => {
    const board = await open()
    const [tasks, people] = [collection(board, ['tasks']), collection(await board.sub('people', 'json'), [])]
    const [ann, bob] = ['Ann', 'Bob'].map(name => people.insert({ name }))
    const [first, second] = [1, 2].map(rank => tasks.insert({ rank, owner: ann, helpers: [bob, 'gone'] }))
    const seen = []
    const stop = tasks.watch({ orderBy: 'rank', limit: 1, include: { owner: people, helpers: people } }, ([{ rank, owner, helpers }]) => seen.push([rank, owner?.name, helpers.length]))
    tasks.update(second, { rank: 3 })
    people.insert({ name: 'Carol' })
    people.update(ann, { name: 'Anna' })
    tasks.remove(first)
    people.remove(bob)
    stop()
    people.remove(ann)
    assert.deepEqual(seen, [[1, 'Ann', 1], [1, 'Anna', 1], [3, 'Anna', 1], [3, 'Anna', 0]])
    assert.equal(board.shared.listenerCount('state changed'), 0)
  })

  it('finds and watches what a plain filter and sort would', async () => {
    const board = await open()
    const CONDITIONS = [
      n => [{}, () => true],
      n => [{ n }, row => row.n === n],
      n => [{ n: { $gte: n, $lt: n + 3 } }, row => typeof row.n === 'number' && row.n >= n && row.n < n + 3],
      n => [{ n: { $in: [n, `${n}`] }, tags: 'a' }, row => (row.n === n || row.n === `${n}`) && row.tags.includes('a')],
      n => [{ n: { $ne: n } }, row => row.n !== n],
      n => [{ n: { $exists: false } }, row => row.n === undefined],
      n => [{ tags: { $gt: 'b', $lt: 'b' } }, row => row.tags.includes('a') && row.tags.includes('c')],
      n => [{ 'due.at': { $lte: new Date(n) } }, row => row.due.at <= n],
      n => [{ $or: [{ n }, { tags: { $size: 0 } }] }, row => row.n === n || row.tags.length === 0]
    ]
    for (let seed = 0; seed < runs(30).numRuns; seed++) {
      const random = new Random(seed)
      const records = collection(board, [`${seed}`], { indexes: ['n', 'tags', 'due.at'].filter(() => random.chance(0.7)) })
      const fields = () => ({ n: random.pick([undefined, '2', 0, 1, 2, 3, 4]), tags: ['a', 'b', 'c'].filter(() => random.chance(0.5)), due: { at: new Date(random.integer(0, 4)) } })
      const queries = CONDITIONS.map(make => {
        const [[where, test], sign] = [make(random.integer(0, 4)), random.pick([1, -1])]
        const query = { where, orderBy: sign === 1 ? 'due.at' : ['-due.at'], offset: random.integer(0, 1), limit: random.pick([2, Infinity]) }
        const live = {}
        return Object.assign(live, { query, test, sign, stop: records.watch(query, rows => { live.rows = rows }) })
      })
      for (let count = 0; count < 30; count++) {
        const id = `id ${random.integer(0, 9)}`
        random.pick([
          ...Array(6).fill(() => records.get(id) ? records.update(id, fields()) : records.insert({ id, ...fields() })),
          () => records.remove(id),
          () => records.get(id) && board.shared.splice([`${seed}`, id, 'tags'], 0, 0, ['c']),
          () => random.chance(0.3) && board.shared.set([`${seed}`], { [id]: fields() })
        ])()
        const all = Object.entries(board.shared.get([`${seed}`]) ?? {}).map(([id, record]) => ({ ...record, id }))
        for (const { query, test, sign, rows } of queries) {
          const matching = all.filter(test).sort((a, b) => sign * (a.due.at - b.due.at) || (a.id < b.id ? -1 : 1))
          const expected = matching.slice(query.offset, query.offset + query.limit)
          assert.deepEqual([rows, records.find(query), records.count(query)], [expected, expected, matching.length], `Seed ${seed}: ${JSON.stringify(query)}`)
        }
      }
      queries.forEach(({ stop }) => stop())
    }
  })
})
