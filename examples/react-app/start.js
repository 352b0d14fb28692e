// Runs a pinner and the app on loopback. PORT, PINNER_PORT and DATA_DIR override the defaults.
import { mkdir, readFile, writeFile } from 'node:fs/promises'
import { createServer as createHttpServer } from 'node:http'
import { join, resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import { createPinner, keys, NetworkError, RepoLockedError } from 'peer-base'
import { createServer as createVite } from 'vite'

const HOST = '127.0.0.1'
const root = fileURLToPath(new URL('.', import.meta.url))
const dataDir = resolve(process.env.DATA_DIR || join(root, '../../.peer-base/example'))
const stops = []

function portFrom (name, usual) {
  const port = Number(process.env[name] || usual)
  if (!Number.isInteger(port) || port < 0 || port > 65535) {
    throw new Error(`${name} must be a port from 0 to 65535, not "${process.env[name]}"`)
  }
  return port
}

async function startPinner (port) {
  const pinner = createPinner('workspace', { ipfs: { repo: join(dataDir, 'pinner'), swarm: `/ip4/${HOST}/tcp/${port}/ws` } })
  try {
    await pinner.start()
  } catch (error) {
    if (error instanceof NetworkError && port !== 0) {
      return startPinner(0)
    }
    throw error
  }
  stops.push(() => pinner.stop())
  return (await pinner.ipfs.id()).addresses[0]
}

// The server is ours and not Vite's own, which would end the process on SIGTERM before the pinner had saved.
async function startApp (port, pinnerAddress) {
  process.env.VITE_PINNER = pinnerAddress
  const server = createHttpServer()
  const vite = await createVite({
    root,
    cacheDir: join(dataDir, 'node_modules/.vite'),
    logLevel: 'warn',
    server: { middlewareMode: true, hmr: { server }, fs: { deny: ['.env', '.env.*', '**/.git/**', '*.keys', '**/pinner/**/*.{log,ldb}'] } },
    // Vite bundles an installed package by itself. In this checkout the library is not one, and may have been rebuilt.
    optimizeDeps: { include: ['peer-base', 'peer-base/react', 'peer-base/codemirror', 'peer-base/yjs'], force: true }
  })
  server.on('request', vite.middlewares)
  stops.push(async () => {
    await vite.close()
    server.close().closeAllConnections()
  })
  const listen = port => new Promise((resolve, reject) => server.once('error', reject).listen(port, HOST, resolve))
  await listen(port).catch(() => listen(0))
  return `http://${HOST}:${server.address().port}/`
}

// Kept, so that each run prints links to the same workspace.
async function workspaceKeys () {
  const path = join(dataDir, 'workspace.keys')
  await mkdir(dataDir, { recursive: true })
  return readFile(path, 'utf8').catch(async () => {
    const text = keys.uriEncode(await keys.generate())
    await writeFile(path, text, { mode: 0o600 })
    return text
  })
}

// `on` and not `once`: npm passes on a Ctrl-C that the terminal has delivered already.
const stopRequested = new Promise(resolve => process.on('SIGINT', resolve).on('SIGTERM', resolve))

try {
  const port = portFrom('PORT', 5173)
  const pinnerAddress = await startPinner(portFrom('PINNER_PORT', 9090))
  const url = await startApp(port, pinnerAddress)
  const given = await keys.uriDecode(await workspaceKeys())
  const forOwner = given.owner === undefined ? '' : `To be its owner, who can remove people, open this one, and do not share it:\n\n  ${url}#${keys.uriEncode(given)}\n\n`
  process.stdout.write(`\nPinner: ${pinnerAddress}\n\nOpen this in two tabs:\n\n  ${url}#${keys.uriEncodeReadWrite(given)}\n\n${forOwner}Ctrl-C stops both.\n`)
  await stopRequested
} catch (error) {
  const hint = error instanceof RepoLockedError ? '\nThe example may be running already. Stop it, or set DATA_DIR to run another.' : ''
  process.stderr.write(`${error.message}${hint}\n`)
  process.exitCode = 1
}
await Promise.all(stops.map(stop => stop()))
