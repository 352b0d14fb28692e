import { cp } from 'node:fs/promises'
import { callInProcess } from '../harness/processes.js'

const storedIn = new Map()

// `measure` is an export of measures/records.js.
export function recordsJob (measure, contender, count) {
  const key = `records ${measure} ${contender} ${count}`
  return {
    key,
    contender,
    slow: contender === 'automerge',
    async run (sampler) {
      const directory = await sampler.directory()
      storedIn.set(key, directory)
      if (measure === 'openAndEdit') {
        const build = recordsJob('build', contender, count)
        await sampler.ensureRun(build)
        await cp(storedIn.get(build.key), directory, { recursive: true })
      }
      return callInProcess('records', measure, contender, directory, count)
    }
  }
}
