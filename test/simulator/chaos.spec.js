import assert from 'node:assert/strict'
import { mock } from 'node:test'
import { Leftovers } from '../../dist/collaboration/rotation/leftovers.js'
import { SessionSwitcher } from '../../dist/collaboration/rotation/session-switcher.js'
import { afterTest } from '../support/cleanup.js'
import { scaled } from '../support/scale.js'
import { runChaos } from './chaos.js'

const SEEDS = scaled(40, 5000)

describe('the simulator', () => {
  it(`loses no acknowledged edit in ${SEEDS} seeds of slow lines, partitions, crashes, bad disks, full pinners and rotations, at scale`, async function () {
    this.timeout(7_200_000)
    const types = new Set()
    for (let seed = 0; seed < SEEDS; seed++) {
      const world = await runChaos(seed).catch(error => {
        error.message += `\nRepeat it with: npm run simulate -- --from ${seed} --count 1`
        throw error
      })
      world.frames.forEach(frame => types.add(frame.message.type))
    }
    assert.deepEqual([...types].sort(), [
      'backlog', 'block', 'bye', 'closed', 'closing', 'fragment', 'have', 'hello', 'join', 'lacking', 'limit', 'members', 'mode', 'notice', 'offers', 'pushing', 'records',
      'refuse', 'report', 'roster', 'signal', 'signals have', 'signals mode', 'stored', 'stored except', 'version', 'wake', 'want'
    ])
  })

  it('finds the loss when an owner rotates without catching up, and readers drop what the new log lacks', async () => {
    afterTest(() => mock.restoreAll())
    mock.method(SessionSwitcher.prototype, 'catchUp', async () => true)
    mock.getter(Leftovers.prototype, 'isReplaced', () => true)
    await assert.rejects(async () => {
      for (let seed = 0; seed < 300; seed++) {
        await runChaos(seed)
      }
    }, /has lost edits that it showed|was lost/)
  })

  it('repeats a run exactly from its seed', async () => {
    const history = async seed => (await runChaos(seed)).frames.map(({ at, from, to, bytes }) => [at, from, to, bytes.length])
    assert.deepEqual(await history(3), await history(3))
    assert.notDeepEqual(await history(3), await history(4))
  })
})
