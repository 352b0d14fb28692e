import { fork } from 'node:child_process'
import { once } from 'node:events'
import { afterTest } from './cleanup.js'

// A real process that runs the functions it is sent. It is killed when the test ends.
// `main` is a program to run in place of process-main.js, and `args` are its arguments.
export function startProcess ({ main = new URL('process-main.js', import.meta.url), args = [], ...options } = {}) {
  const child = fork(main, args, { silent: true, execArgv: [], ...options })
  const exited = once(child, 'exit').then(([code, signal]) => code ?? signal)
  const stderrEnded = once(child.stderr, 'end')
  const peer = {
    stderr: '',

    // `task` is sent as source, so it sees only its arguments: an object that lasts, and `input`.
    async run (task, input) {
      child.send({ task: String(task), input })
      const [{ result, error }] = await Promise.race([once(child, 'message'), exited.then(end => {
        throw new Error(`The process ended with ${end}: ${peer.stderr}`)
      })])
      if (error !== undefined) {
        throw Object.assign(new Error(error.message), error)
      }
      return result
    },

    // Lets go of the process, and resolves to its exit code once it has ended by itself.
    async release () {
      child.disconnect()
      await stderrEnded
      return exited
    },

    async kill () {
      child.kill('SIGKILL')
      await exited
    }
  }
  child.stderr.on('data', data => { peer.stderr += data })
  afterTest(peer.kill)
  return peer
}
