import { callInProcess } from '../harness/processes.js'
import { count, heading, microseconds, ratio, row } from '../harness/table.js'
import { SCALED_TYPES } from '../measures/scaling.js'

const SIZES = [10_000, 100_000]

// One run is already the median of many rounds.
function scalingJob (type, entries) {
  return {
    key: `scaling ${type} ${entries}`,
    contender: 'peer-base',
    slow: true,
    run: async sampler => callInProcess('scaling', 'operate', type, entries, [await sampler.directory(), await sampler.directory()])
  }
}

export const scaling = {
  title: 'Time per operation as a type grows',
  parts: Object.keys(SCALED_TYPES),
  async * lines (sampler, _settings, types) {
    yield heading(['Type', ...SIZES.map(entries => `${count(entries)} entries`), 'Ratio'])
    for (const type of types) {
      const [small, large] = (await sampler.medians(SIZES.map(entries => scalingJob(type, entries)))).map(result => result?.microseconds)
      yield row([`\`${type}\``, microseconds(small), microseconds(large), ratio(large, small)])
    }
  }
}
