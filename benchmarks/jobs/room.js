import { median } from '../harness/timing.js'
import { callAll, deploymentJob, settle } from './deployment.js'

const PEOPLE_IN_A_PROCESS = 50
const TYPISTS = 3

// Each keystroke or cursor move waits until everyone has seen the last, so none is batched or queued.
export function roomJob (contender, people, { rounds = 200, limitS }) {
  const figures = ['joinMS', 'keystrokeCpuMS', 'seenMS', 'cursorCpuMS']
  return deploymentJob({ name: `room-${people}`, contender, limitS, figures }, async (deployment, results) => {
    const processes = await Promise.all(Array.from({ length: Math.ceil(people / PEOPLE_IN_A_PROCESS) }, () => deployment.startClients()))
    const joining = await deployment.phase('join', () => Promise.all(processes.map(async (clients, n) => {
      await clients.call('arrive', Array(Math.ceil((people - n) / processes.length)).fill('room'))
      await clients.call('whenJoined', people)
    })))
    results.joinMS = joining.elapsedMS
    await settle()

    function inTurn (turn, name, ...args) {
      const person = turn % Math.min(TYPISTS, people)
      return processes[person % processes.length].call(name, Math.floor(person / processes.length), ...args)
    }

    // Resolves to the server's CPU time for one `step`, after half as many steps again to warm up.
    async function cpuOf (name, step) {
      let turn = 0
      async function repeat (times) {
        for (let n = 0; n < times; n++) {
          await step(++turn)
        }
      }
      await deployment.limited(() => repeat(rounds / 2))
      return (await deployment.phase(name, () => repeat(rounds))).cpuMS / rounds
    }

    const delays = []
    results.keystrokeCpuMS = await cpuOf('keystrokes', async turn => {
      const typedAt = await inTurn(turn, 'type')
      delays.push(Math.max(...await callAll(processes, 'whenTyped', turn)) - typedAt)
    })
    results.seenMS = median(delays.slice(-rounds))
    await callAll(processes, 'checkText', delays.length)
    await settle()

    results.cursorCpuMS = await cpuOf('cursors', async turn => {
      await inTurn(turn, 'moveCursor', turn)
      await callAll(processes, 'whenMoved', turn)
    })
  })
}
