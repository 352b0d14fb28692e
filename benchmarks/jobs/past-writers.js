import { countingProxy } from '../harness/proxy.js'
import { deploymentJob, settle } from './deployment.js'

// The returning client is a new process on the repo that the writers were merged into. It is alone in the document.
export function pastWritersJob (writers, { limitS }) {
  const figures = ['openMS', 'unchangedBytes', 'oneNewBytes']
  return deploymentJob({ name: `past-writers-${writers}`, contender: 'peer-base', limitS, figures }, async (deployment, results) => {
    async function connect (port, repo) {
      const client = deployment.start('past-writers')
      await deployment.limited(() => client.call('connect', port, deployment.keyString, repo))
      return client
    }

    const repo = await deployment.directory()
    const creator = await connect(deployment.port, repo)
    await creator.call('createWriters', writers)
    await creator.end()

    const proxy = await countingProxy(deployment.port)
    const client = await connect(proxy.port, repo)

    async function link (name, length) {
      let openMS
      await settle()
      const { sentBytes, receivedBytes } = await proxy.count(() => deployment.phase(name, async () => {
        openMS = await client.call('link', length)
        await settle()
      }))
      await client.call('close')
      return [sentBytes + receivedBytes, openMS]
    }

    [results.unchangedBytes, results.openMS] = await link('unchanged', writers)

    const newcomer = await connect(deployment.port, false)
    await deployment.limited(async () => {
      await newcomer.call('link', writers)
      await newcomer.call('type')
      await newcomer.call('close')
    })
    await newcomer.end()
    const [oneNewBytes] = await link('one-new', writers + 1)
    results.oneNewBytes = oneNewBytes
  })
}
