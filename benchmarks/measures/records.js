// Every contender runs in a new process, and each result is compared with what plain JavaScript gives.
import assert from 'node:assert/strict'
import { createHash } from 'node:crypto'
import { retainedBytes } from '../harness/memory.js'
import { median, timed } from '../harness/timing.js'

const EDITS = 100_000
const MOVES = 10_000
const ROUNDS = 101
const BATCH = 100

const scatter = (n, length) => (n * 7919) % length

function recordsOf (count) {
  return Array.from({ length: count }, (_, n) => ({
    id: createHash('sha1').update(String(n)).digest('base64url').slice(0, 10),
    title: `Task number ${n}`,
    status: ['open', 'doing', 'done'][n % 3],
    urgent: n % 7 === 0,
    votes: n % 100
  }))
}

async function load (name, directory, isNew) {
  return (await import(`../contenders/records/${name}.js`)).contender(directory, isNew)
}

function check (contender, records) {
  const line = ({ id, title, status, urgent, votes }) => `${id} ${title} ${status} ${urgent} ${votes}`
  assert.ok(contender.value().map(line).join() === records.map(line).join(), 'The records differ from what plain JavaScript gives')
}

export async function build (name, directory, count) {
  const contender = await load(name, directory, true)
  const baseline = await retainedBytes()
  // The contender may keep the strings that it is given, so they are made after the first reading of the heap.
  const buildMS = await (records => timed(() => contender.build(records)))(recordsOf(count))
  const heapBytes = await retainedBytes() - baseline
  check(contender, recordsOf(count))
  return { buildMS, heapBytes, savedBytes: (await contender.store()).length }
}

export async function openAndEdit (name, directory, count) {
  const records = recordsOf(count)
  const edits = Array.from({ length: EDITS }, (_, n) => [scatter(n, count), 100 + n])
  const moves = Array.from({ length: MOVES }, (_, n) => [scatter(n, count), (n * 104729 + 13) % count])
  const contender = await load(name, directory, false)
  await retainedBytes()
  const openMS = await timed(async () => {
    await contender.open()
    contender.value()
  })
  await retainedBytes()
  const editMS = await timed(() => contender.edit(edits))
  await retainedBytes()
  const moveMS = await timed(() => contender.move(moves))
  edits.forEach(([index, votes]) => { records[index].votes = votes })
  moves.forEach(([from, to]) => records.splice(to, 0, ...records.splice(from, 1)))
  check(contender, records)
  return { openMS, editMS, moveMS }
}

async function medianMS (round) {
  const samples = []
  for (let count = 0; count < ROUNDS; count++) {
    samples.push(await timed(() => round(count)))
  }
  return median(samples)
}

export async function editAndRead (name, directory, count) {
  const contender = await load(name, directory, true)
  await contender.build(recordsOf(count))
  return {
    readMS: await medianMS(n => {
      contender.editOne(scatter(n, count), 100 + n)
      assert.equal(contender.value()[scatter(n, count)].votes, 100 + n)
    })
  }
}

// Ours alone. Every edit puts another record at the top of the query, so its listener is called each time.
export async function editAndQuery (_name, directory, count) {
  const [{ collection }, { startNew }] = await Promise.all([import('peer-base/collections'), import('../contenders/stored/peer-base.js')])
  const collaboration = await (await startNew(directory, 'json')).open()
  const { shared } = collaboration
  const records = recordsOf(count)
  const tasks = collection(collaboration, ['tasks'], { indexes: ['status'] })
  records.forEach(tasks.insert)
  await collaboration.save()
  const open = records.filter(({ status }) => status === 'open').map(({ id }) => id)
  let votes = 100
  const editMicroseconds = async after => 1000 / BATCH * await medianMS(async () => {
    for (let done = 0; done < BATCH; done++) {
      const id = open[scatter(++votes, open.length)]
      shared.set(['tasks', id, 'votes'], votes)
      assert.equal((await after(id)).votes, votes)
    }
  })
  const getMicroseconds = await editMicroseconds(id => shared.get(['tasks', id]))
  let top
  tasks.watch({ where: { status: 'open' }, orderBy: '-votes', limit: 20 }, rows => { top = rows[0] })
  return { getMicroseconds, queryMicroseconds: await editMicroseconds(() => top) }
}
