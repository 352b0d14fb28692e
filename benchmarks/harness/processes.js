import { fork } from 'node:child_process'
import { once } from 'node:events'

const CALL_TIMEOUT_MS = 15 * 60_000
// V8 would otherwise drop the bytecode of start-up during a measure, and credit that memory to the contender.
const NODE_FLAGS = ['--expose-gc', '--no-flush-bytecode']
// y-websocket's server would store documents, or post them to a URL, if the caller's shell had these.
const { YPERSISTENCE, CALLBACK_URL, ...env } = process.env

const running = new Set()

function startProcess (measure) {
  const module = new URL(`../measures/${measure}.js`, import.meta.url)
  // Whatever a contender prints goes to stderr, and so stays out of the tables.
  const child = fork(new URL('process-main.js', import.meta.url), [module.href], { env, execArgv: NODE_FLAGS, stdio: ['ignore', 2, 2, 'ipc'] })
  const exited = once(child, 'exit')
  const remote = {
    // Calls one of the module's exports. A process takes one call at a time.
    async call (name, ...args) {
      child.send({ name, args })
      const [{ result, error }] = await Promise.race([
        once(child, 'message', { signal: AbortSignal.timeout(CALL_TIMEOUT_MS) }),
        exited.then(([code, signal]) => [{ error: `Its process ended with ${code ?? signal}` }])
      ])
      if (error !== undefined) {
        throw new Error(`${measure}.${name} failed: ${error}`)
      }
      return result
    },

    // A graceful stop would add seconds to each of the many processes.
    async end () {
      child.kill('SIGKILL')
      await exited
      running.delete(remote)
    }
  }
  running.add(remote)
  return remote
}

export async function endProcesses () {
  await Promise.all([...running].map(remote => remote.end()))
}

// `use` gets a function that starts a process on a module of measures/. Only one measure runs at a time.
export async function withProcesses (use) {
  try {
    return await use(startProcess)
  } finally {
    await endProcesses()
  }
}

export function callInProcess (measure, name, ...args) {
  return withProcesses(start => start(measure).call(name, ...args))
}
