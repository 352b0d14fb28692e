import assert from 'node:assert/strict'
import { scaled } from '../support/scale.js'
import { runChaos } from './chaos.js'

const SEEDS = scaled(50, 500)

describe('the simulator', () => {
  it(`converges with every saved edit for ${SEEDS} seeds of delay, loss, partitions, crashes, restarts and rotations, at scale`, async function () {
    this.timeout(900_000)
    const types = new Set()
    for (let seed = 0; seed < SEEDS; seed++) {
      const world = await runChaos(seed).catch(error => {
        error.message += `\nRepeat it with: npm run simulate -- --from ${seed} --count 1`
        throw error
      })
      // A few seeds send a record just as a pinner closes its log. No other limit may be met.
      world.frames.filter(({ message }) => message.type !== 'limit' || message.name !== 'closed').forEach(frame => types.add(frame.message.type))
    }
    assert.deepEqual([...types].sort(), [
      'block', 'bye', 'closed', 'closing', 'have', 'hello', 'members', 'mode', 'notice', 'offers', 'pushing', 'records', 'signal', 'signals have', 'signals mode', 'stored', 'version', 'want'
    ])
  })

  it('repeats a run exactly from its seed', async () => {
    const history = async seed => (await runChaos(seed)).frames.map(({ at, from, to, bytes }) => [at, from, to, bytes.length])
    assert.deepEqual(await history(3), await history(3))
    assert.notDeepEqual(await history(3), await history(4))
  })
})
