import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { fileURLToPath } from 'node:url'
import { until } from '../support/until.js'

const START = fileURLToPath(new URL('../../examples/react-app/start.js', import.meta.url))

// Runs start.js until it has printed its link, or ended. `exited` resolves to its exit code.
export async function startExample (env) {
  const child = spawn(process.execPath, [START], { env: { ...process.env, PORT: '0', PINNER_PORT: '0', ...env } })
  const exited = once(child, 'close').then(([code]) => code)
  let output = ''
  let ended = false
  exited.then(() => { ended = true })
  child.stdout.on('data', data => { output += data })
  child.stderr.on('data', data => { output += data })
  await until(() => ended || output.includes('Ctrl-C'))
  return {
    output,
    exited,
    link: output.match(/http:\S+#\S+/)?.[0],
    pinner: output.match(/Pinner: (\S+)/)?.[1],
    stop (signal = 'SIGTERM') {
      child.kill(signal)
      return exited
    }
  }
}
