import { execFile, spawn } from 'node:child_process'
import { once } from 'node:events'
import { readFile } from 'node:fs/promises'
import { createServer } from 'node:http'
import { extname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { until } from '../support/until.js'

const ROOT = fileURLToPath(new URL('../../examples/react-app', import.meta.url))
const VITE = fileURLToPath(new URL('../../node_modules/vite/bin/vite.js', import.meta.url))
const TYPES = { '.html': 'text/html', '.js': 'text/javascript', '.css': 'text/css' }

// Runs start.js until it has printed its link, or ended. `exited` resolves to its exit code.
export async function startExample (env) {
  const child = spawn(process.execPath, [join(ROOT, 'start.js')], { env: { ...process.env, NODE_ENV: 'development', PORT: '0', PINNER_PORT: '0', ...env } })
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

// Builds the app as its README says, and serves it on loopback. It loads far faster than from the development server.
export async function serveBuild (outDir, pinner) {
  await promisify(execFile)(process.execPath, [VITE, 'build', ROOT, '--outDir', outDir], { env: { ...process.env, NODE_ENV: 'production', VITE_PINNER: pinner } })
  const server = createServer((request, response) => {
    const path = join(outDir, new URL(request.url, 'http://127.0.0.1').pathname.replace(/^\/$/, 'index.html'))
    readFile(path).then(file => response.writeHead(200, { 'content-type': TYPES[extname(path)] }).end(file), () => response.writeHead(404).end())
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return server
}
