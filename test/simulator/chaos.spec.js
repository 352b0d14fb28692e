import assert from 'node:assert/strict'
import { runChaos } from './chaos.js'

describe('the simulator', () => {
  it('converges with every saved edit for 500 seeds of delay, loss, partitions, crashes and restarts', async function () {
    this.timeout(240_000)
    const types = new Set()
    for (let seed = 0; seed < 500; seed++) {
      const world = await runChaos(seed).catch(error => {
        error.message += `\nRepeat it with: npm run simulate -- --from ${seed} --count 1`
        throw error
      })
      world.frames.forEach(frame => types.add(frame.message.type))
    }
    assert.deepEqual([...types].sort(), ['block', 'bye', 'have', 'hello', 'mode', 'offers', 'pushing', 'records', 'stored', 'version', 'want'])
  })

  it('repeats a run exactly from its seed', async () => {
    const history = async seed => (await runChaos(seed)).frames.map(({ at, from, to, bytes }) => [at, from, to, bytes.length])
    assert.deepEqual(await history(3), await history(3))
    assert.notDeepEqual(await history(3), await history(4))
  })
})
