import { count, heading, kB, ms, row, verdictUnder } from '../harness/table.js'
import { pastWritersJob } from '../jobs/past-writers.js'

export const pastWriters = {
  title: 'A document with many past writers',
  async * lines (sampler, settings) {
    yield heading(['Writers', 'Opening', 'Linking, with one new record', 'Linking, with nothing new', 'Target', 'Result'])
    for (const writers of settings.writers ?? [1000, 5000]) {
      const [{ openMS, oneNewBytes, unchangedBytes } = {}] = await sampler.medians([pastWritersJob(writers, settings)])
      yield row([count(writers), ms(openMS), kB(oneNewBytes), kB(unchangedBytes), ...verdictUnder(unchangedBytes, 2000, kB)])
    }
  }
}
