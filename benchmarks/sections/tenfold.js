import { count, heading, kB, MB, ms, row, verdict, VERDICT_HEADINGS } from '../harness/table.js'
import { catchUpJob, ENTRIES } from '../jobs/catch-up.js'
import { latencyJob, WORDS } from '../jobs/latency.js'
import { ACTIVE, IDLE, pinnerJob } from '../jobs/pinner.js'
import { openJob, replayJob } from '../jobs/traces.js'

const OURS = 'peer-base'

// `job` makes the job at a multiple of its size, and each of `figures` is `[name, label, format]`.
function compared (job, subject, figures) {
  return async function * (sampler) {
    const results = await sampler.medians([job(1), job(10)])
    for (const [figure, label, format] of figures) {
      const [small, large] = results.map(result => result?.[figure])
      yield row([label, subject, format(small), format(large), ...verdict(large, [small], { atMost: 12 })])
    }
  }
}

const PARTS = {
  replay: traces => traces.map(trace => compared(times => replayJob(OURS, trace, times), trace,
    [['replayMS', 'Replay', ms], ['savedBytes', 'Snapshot size', kB], ['heapBytes', 'Heap', MB]])),
  open: traces => traces.map(trace => compared(times => openJob(OURS, trace, times), trace, [['openMS', 'Open', ms]])),
  latency: () => [compared(times => latencyJob(OURS, times * WORDS), `${count(WORDS)} words`, [['medianMS', 'An edit seen on a peer', ms]])],
  'catch-up': () => [compared(times => catchUpJob(OURS, times * ENTRIES), `${count(ENTRIES)} entries`,
    [['joinMS', 'Catch-up on opening', ms], ['liveMS', 'Catch-up while open', ms]])],
  // It starts from a tenth, because writing ten times the idle collaborations would outlast the rest of the run.
  pinner: () => [compared(times => pinnerJob(times * ACTIVE / 10, times * IDLE / 10), `${count(ACTIVE / 10)} active, ${count(IDLE / 10)} idle`,
    [['startMS', 'A pinner starts', ms], ['writeMS', 'A pinner stores the edits', ms]])]
}

export const tenfold = {
  title: 'At ten times the size',
  parts: Object.keys(PARTS),
  async * lines (sampler, { traces }, parts) {
    yield heading(['Measure', 'Of', 'At that size', 'At ten times', ...VERDICT_HEADINGS])
    for (const rows of parts.flatMap(part => PARTS[part](traces))) {
      yield * rows(sampler)
    }
  }
}
