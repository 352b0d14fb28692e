// What the jobs with a server share: the server's process, the processes of its clients, and measured phases.
import { setTimeout as sleep } from 'node:timers/promises'
import { newKeyString } from '../contenders/apps.js'
import { withProcesses } from '../harness/processes.js'
import { nowMS } from '../harness/timing.js'

// Longer than the debounces that follow a joining, so that their work stays out of the next phase.
const SETTLE_MS = 3000

export const settle = () => sleep(SETTLE_MS)
export const callAll = (processes, ...call) => Promise.all(processes.map(remote => remote.call(...call)))

class TimeLimitError extends Error {}

class Deployment {
  constructor (settings) {
    Object.assign(this, settings)
  }

  // Starts the server, on the same port and repo if it has run before.
  async serve () {
    this.server = this.start('server')
    this.port = await this.server.call('serve', this.contender, this.port ?? 0, this.repo)
  }

  async startClients (port = this.port) {
    const clients = this.start('clients')
    await clients.call('prepare', this.contender, port, this.keyString)
    return clients
  }

  // The limit is kept here, because an overloaded process could not be relied on to keep it.
  limited (work) {
    const expiry = sleep(this.limitMS, undefined, { ref: false }).then(() => { throw new TimeLimitError() })
    return Promise.race([work(), expiry])
  }

  // Resolves to the time that `work` took, and the server's CPU time during it. A phase that times out is profiled too.
  async phase (name, work) {
    await this.server.call('beginPhase', this.profilePath(name))
    const startedAt = nowMS()
    const figures = {}
    try {
      await this.limited(work)
      figures.elapsedMS = nowMS() - startedAt
    } finally {
      figures.cpuMS = await this.server.call('endPhase')
    }
    return figures
  }
}

// `measure(deployment, results)` sets each of `figures` in `results`. A figure that is unset at a time limit stays infinite.
export function deploymentJob ({ name, contender, slow = true, limitS = 120, figures }, measure) {
  const key = `${name}-${contender}`
  return {
    key,
    contender,
    slow,
    run: sampler => withProcesses(async start => {
      const deployment = new Deployment({
        start,
        contender,
        limitMS: limitS * 1000,
        repo: await sampler.directory(),
        directory: () => sampler.directory(),
        keyString: await newKeyString(),
        profilePath: phase => sampler.profilePath(`${key}-${phase}`)
      })
      const results = Object.fromEntries(figures.map(figure => [figure, Infinity]))
      try {
        await deployment.serve()
        await measure(deployment, results)
      } catch (error) {
        if (!(error instanceof TimeLimitError)) {
          throw error
        }
      }
      return results
    })
  }
}
