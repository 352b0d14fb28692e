import { mkdtemp } from 'node:fs/promises'
import { join } from 'node:path'
import { median } from './timing.js'

export const DEFAULT_RUNS = 3

// A job is `{ key, contender, slow?, run }`, and `run` resolves to an object of figures.
// Samples are kept by key, so sections that show figures of the same job share its runs.
export class Sampler {
  #samples = new Map()
  #settings

  constructor (settings) {
    this.#settings = settings
  }

  directory () {
    return mkdtemp(join(this.#settings.scratch, 'run-'))
  }

  // Where a server is to write a CPU profile, if profiles were asked for.
  profilePath (name) {
    const { profile } = this.#settings
    return profile && join(profile, `${name}.cpuprofile`)
  }

  // For each job its median figures, or undefined if its contender is left out. Jobs take turns, so noise falls on all alike.
  async medians (jobs) {
    const { runs, contenders } = this.#settings
    const runsOf = job => contenders.includes(job.contender) ? runs ?? (job.slow ? 1 : DEFAULT_RUNS) : 0
    for (let count = 1; jobs.some(job => count <= runsOf(job)); count++) {
      for (const job of jobs.filter(job => count <= runsOf(job))) {
        await this.#sample(job, count)
      }
    }
    return jobs.map(({ key }) => {
      const samples = this.#samples.get(key)
      return samples && Object.fromEntries(Object.keys(samples[0]).map(figure => [figure, median(samples.map(sample => sample[figure]))]))
    })
  }

  // For a job that builds on what another leaves on disk.
  async ensureRun (job) {
    await this.#sample(job, 1)
  }

  async #sample (job, count) {
    const samples = this.#samples.get(job.key) ?? []
    if (samples.length < count) {
      this.#samples.set(job.key, [...samples, await job.run(this)])
    }
  }
}
