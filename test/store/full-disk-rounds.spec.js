import assert from 'node:assert/strict'
import { randomBytes } from 'node:crypto'
import { appendFileSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { Random } from '../simulator/random.js'
import { createApp } from '../support/apps.js'
import { afterTest, temporaryDirectory } from '../support/cleanup.js'
import { scaled } from '../support/scale.js'
import { mountSmallDisk } from '../support/small-disk.js'
import { until } from '../support/until.js'
import { checkKept, documentOf, startTyping } from './typists.js'

const ROUNDS = scaled(3, 300)

// `open(child)` starts a member or a pinner in that process, and resolves to what checks it and types into it.
async function runRounds (test, open) {
  test.timeout(60_000 * ROUNDS)
  const disk = await mountSmallDisk(test, scaled(16, 96))
  const seed = process.env.SEED ?? randomBytes(4).toString('hex')
  const random = new Random(seed)
  const directory = await temporaryDirectory()
  const counts = { kills: 0, refusedStarts: 0, failedWrites: 0, edits: 0, attachments: 0 }
  const acknowledged = []
  let next = disk.startProcess()

  for (let round = 0; ; round++) {
    const child = next
    // Outcomes go to a file on another disk as they happen, so that the kill hides none.
    const notes = join(directory, String(round))
    appendFileSync(notes, '')
    const noted = () => readFileSync(notes, 'utf8').split('\n').slice(0, -1).map(line => JSON.parse(line))
    const count = isFailure => noted().filter(note => (note.error !== undefined) === isFailure).length
    const start = () => open(child, { repo: join(disk.path, 'repo'), notes })
    const subject = await start().catch(async error => {
      assert.match(`${error.name}: ${error.message}`, /^StoreError: .*no space left/i)
      counts.refusedStarts++
      return disk.free().then(start)
    })
    await disk.free()
    const due = acknowledged.filter(note => round === ROUNDS || note.round === round - 1 || (note.attachment === undefined && documentOf(note.round) === documentOf(round)))
    assert.deepEqual(await subject.check(due), [], `lost before round ${round} with SEED=${seed}`)
    if (round === ROUNDS) {
      break
    }

    next = disk.startProcess()
    await subject.type({ round, notes, seed })
    // The first round fills, frees and goes on. Others may be killed sooner or later, on a disk that is full or not.
    for (let step = 0, steps = round === 0 ? 3 : random.integer(1, 5); step < steps; step++) {
      const fills = step % 2 === 1
      const goal = count(fills) + (fills ? 1 : random.integer(1, 15))
      await (fills ? disk.fill(random.integer(0, 1) * random.integer(0, 40_000)) : disk.free())
      await until(() => count(fills) >= goal)
    }
    await child.kill()
    await subject.stop?.()
    assert.equal(child.stderr, '')
    assert.deepEqual(noted().filter(({ error }) => error !== undefined && !/^StoreError: .*no space left/i.test(error)), [])
    acknowledged.push(...noted().filter(({ error }) => error === undefined))
    counts.kills++
    counts.failedWrites += count(true)
  }

  counts.attachments = acknowledged.filter(note => note.attachment !== undefined).length
  counts.edits = acknowledged.length - counts.attachments
  assert.ok(counts.failedWrites > 0 && counts.edits > 0)
  if (process.env.FULL) {
    // eslint-disable-next-line no-console
    console.log(`    SEED=${seed}`, counts)
  }
}

describe(`${ROUNDS} rounds of filling a disk, freeing it, SIGKILL and restart, at scale`, () => {
  it('lose no edit that a member has saved', async function () {
    await runRounds(this, async (child, input) => {
      await child.run(async (here, { repo, notes, typists }) => {
        here.typists = await here.load(typists)
        here.app = here.PeerBase('test', { ipfs: { repo, swarm: [] } }).on('error', here.typists.errorNoter(notes))
        await here.app.start()
      }, { ...input, typists: new URL('typists.js', import.meta.url).href })
      return {
        check: due => child.run(({ typists, app }, due) => typists.checkKept(app, due), due),
        type: plan => child.run(async ({ typists, app }, plan) => { await typists.startTyping(app, plan, typists.saved) }, plan)
      }
    })
  })

  it('lose no edit that a pinner has acknowledged', async function () {
    await runRounds(this, async (child, input) => {
      const bootstrap = await child.run(async ({ PeerBase, load }, { repo, notes, typists }) => {
        const { errorNoter } = await load(typists)
        const pinner = PeerBase.createPinner('test', { ipfs: { repo } }).on('error', errorNoter(notes))
        await pinner.start()
        return (await pinner.ipfs.id()).addresses[0]
      }, { ...input, typists: new URL('typists.js', import.meta.url).href })
      // Each round's writer is new and has no repo, so it cannot make up for anything that the pinner has lost.
      const app = createApp({ bootstrap, swarm: [] })
      let stopTyping
      return {
        check: due => checkKept(app, due, document => document.synced()),
        async type (plan) {
          stopTyping = await startTyping(app, plan, (document, signal) => document.replication.whenPinned({ signal }))
          afterTest(stopTyping)
        },
        stop: () => stopTyping().then(() => app.stop())
      }
    })
  })
})
