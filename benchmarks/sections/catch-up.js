import { count, heading, ms, row, verdict, VERDICT_HEADINGS } from '../harness/table.js'
import { CATCH_UPS, catchUpJob, ENTRIES } from '../jobs/catch-up.js'

export const catchUp = {
  title: `A connected peer catches up on ${count(ENTRIES)} \`keyvalue\` entries`,
  async * lines (sampler) {
    yield heading(['The peer', 'peer-base', '`Y.Map` over y-websocket', ...VERDICT_HEADINGS])
    const results = await sampler.medians([catchUpJob('peer-base'), catchUpJob('yjs')])
    for (const [figure, label] of Object.entries(CATCH_UPS)) {
      const [ours, yjs] = results.map(result => result?.[figure])
      yield row([label, ms(ours), ms(yjs), ...verdict(ours, [yjs], { atMost: 1 })])
    }
  }
}
