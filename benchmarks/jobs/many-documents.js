import { median } from '../harness/timing.js'
import { deploymentJob, settle } from './deployment.js'

export const NEXT_EDITS = 20

// The edited document is the last to be opened, so its edits are behind the work of all the others.
export function manyDocumentsJob (contender, documents, { limitS }) {
  const figures = ['openMS', 'firstMS', 'nextMS']
  return deploymentJob({ name: `many-documents-${documents}`, contender, slow: false, limitS, figures }, async (deployment, results) => {
    const names = Array.from({ length: documents }, (_, n) => `document-${n}`)
    const [writer, reader] = await Promise.all([deployment.startClients(), deployment.startClients()])
    await deployment.limited(async () => {
      await reader.call('arrive', names.slice(-1))
      await reader.call('whenJoined', 1)
      await writer.call('connect')
    })
    await settle()

    await deployment.phase('edits', async () => {
      const { startedAt, typedAt } = await writer.call('openAndType', names)
      results.openMS = typedAt - startedAt
      results.firstMS = await reader.call('whenTyped', 1) - typedAt
      const delays = []
      while (delays.length < NEXT_EDITS) {
        const typedAt = await writer.call('type', 0)
        delays.push(await reader.call('whenTyped', delays.length + 2) - typedAt)
      }
      results.nextMS = median(delays)
    })
    await reader.call('checkText', 1 + NEXT_EDITS)
  })
}
