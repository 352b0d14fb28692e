import { countingProxy } from '../harness/proxy.js'
import { deploymentJob, settle } from './deployment.js'

export const OTHERS = 10

// The count runs on until the others have settled, and includes whatever keeps the idle connection alive.
export function idleUserJob (contender, documents, { limitS }) {
  return deploymentJob({ name: `idle-user-${documents}`, contender, limitS, figures: ['receivedBytes'] }, async (deployment, results) => {
    const proxy = await countingProxy(deployment.port)
    const [idle, others] = await Promise.all([deployment.startClients(proxy.port), deployment.startClients()])
    await deployment.limited(async () => {
      await idle.call('arrive', ['own'])
      await idle.call('type', 0)
      await idle.call('whenJoined', 1)
    })
    await settle()

    const names = Array.from({ length: documents }, (_, n) => `unrelated-${n}`)
    const lists = Array.from({ length: OTHERS }, (_, other) => names.filter((_, n) => n % OTHERS === other))
    const { receivedBytes } = await proxy.count(() => deployment.phase('opening', () => others.call('browse', lists).then(settle)))
    results.receivedBytes = receivedBytes
  })
}
