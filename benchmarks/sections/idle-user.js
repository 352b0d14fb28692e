import { count, heading, kB, row, verdictUnder } from '../harness/table.js'
import { idleUserJob, OTHERS } from '../jobs/idle-user.js'
import { SERVER_HEADINGS, SERVERS } from './servers.js'

export const idleUser = {
  title: `What an idle user receives while ${OTHERS} others open unrelated documents`,
  async * lines (sampler, settings) {
    yield heading(['Documents', ...SERVER_HEADINGS, 'Target', 'Result'])
    for (const documents of settings.documents ?? [200]) {
      const results = await sampler.medians(SERVERS.map(contender => idleUserJob(contender, documents, settings)))
      const bytes = results.map(result => result?.receivedBytes)
      yield row([count(documents), ...bytes.map(kB), ...verdictUnder(bytes[0], 10_000, kB)])
    }
  }
}
