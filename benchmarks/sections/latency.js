import { heading, ms, row, verdict, VERDICT_HEADINGS } from '../harness/table.js'
import { latencyJob } from '../jobs/latency.js'

export const latency = {
  title: 'An edit seen on a peer, over loopback',
  async * lines (sampler) {
    yield heading(['Delay', 'peer-base', 'Yjs over y-websocket', ...VERDICT_HEADINGS])
    const [ours, yjs] = await sampler.medians([latencyJob('peer-base'), latencyJob('yjs')])
    yield row(['Median', ms(ours?.medianMS), ms(yjs?.medianMS), ...verdict(ours?.medianMS, [yjs?.medianMS], { atMost: 2, under: 5 })])
    yield row(['99th percentile', ms(ours?.p99MS), ms(yjs?.p99MS), '', '', ''])
  }
}
