/* eslint-disable no-console */
import { parseArgs } from 'node:util'
import { runChaos } from './chaos.js'
import { runSwarm } from './swarm.js'

const { values } = parseArgs({
  options: { from: { type: 'string', default: '0' }, count: { type: 'string', default: 'Infinity' }, peers: { type: 'string', default: '7' }, swarm: { type: 'boolean' } }
})
const [from, count, maxPeers] = [values.from, values.count, values.peers].map(Number)
if (!(Number.isInteger(from) && count >= 1 && Number.isInteger(maxPeers) && maxPeers >= 2)) {
  console.error('Usage: npm run simulate -- [--from <seed>] [--count <seeds>] [--peers <at most, 2 or more>] [--swarm]')
  process.exit(2)
}

let failures = 0
for (let seed = from; seed < from + count; seed++) {
  try {
    if (values.swarm) {
      console.log(`seed ${seed}:`, await runSwarm(seed, maxPeers))
    } else {
      await runChaos(seed, { maxPeers })
    }
  } catch (error) {
    failures++
    process.exitCode = 1
    console.error(`seed ${seed}:`, error)
  }
  const done = seed - from + 1
  if (done % 100 === 0 || done === count) {
    console.log(`${done} seeds, ${failures} failed`)
  }
}
