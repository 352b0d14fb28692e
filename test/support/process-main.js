import { runInThisContext } from 'node:vm'
import PeerBase from 'peer-base'
import { loadTraces } from './traces.js'
import { until } from './until.js'

const context = { PeerBase, loadTraces, until }

process.on('message', async ({ task, input }) => {
  try {
    process.send({ result: await runInThisContext(`(${task})`)(context, input) })
  } catch ({ name, message }) {
    process.send({ error: { name, message } })
  }
})
