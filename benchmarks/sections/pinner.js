import { count, heading, MB, ms, perSecond, row, verdict, VERDICT_HEADINGS } from '../harness/table.js'
import { ACTIVE, IDLE, pinnerJob } from '../jobs/pinner.js'

// "Independent of the idle ones", with room for the noise between two processes.
const SAME_MEMORY = { atMost: 1.05 }

// Resident memory has no target: it holds LevelDB's caches and mapped files, and what V8 has not yet given back.
const FIGURES = [
  ['rate', 'Records stored', perSecond],
  ['cpuRate', "Records stored, by the pinner's CPU time", perSecond],
  ['startMS', 'Start', ms],
  ['residentBytes', 'Resident memory', MB],
  ['heapBytes', 'Heap', MB, SAME_MEMORY]
]

export const pinner = {
  title: `One pinner with ${count(ACTIVE)} active collaborations`,
  async * lines (sampler) {
    yield heading(['Measure', 'None idle', `${count(IDLE)} idle`, ...VERDICT_HEADINGS])
    const results = await sampler.medians([pinnerJob(ACTIVE, 0), pinnerJob(ACTIVE, IDLE)])
    for (const [figure, label, format, target] of FIGURES) {
      const [without, withIdle] = results.map(result => result?.[figure])
      yield row([label, format(without), format(withIdle), ...target === undefined ? ['', '', ''] : verdict(withIdle, [without], target)])
    }
  }
}
