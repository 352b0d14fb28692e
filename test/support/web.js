import { once } from 'node:events'
import { createServer } from 'node:http'
import { fileURLToPath } from 'node:url'
import { build } from 'vite'

const bundles = new Map()

// The files that a stock Vite set-up makes of an entry module, by name. The entry's is `main.js`.
export async function bundle (entryUrl, { development = false } = {}) {
  const key = `${entryUrl} ${development}`
  if (!bundles.has(key)) {
    bundles.set(key, build({
      configFile: false,
      logLevel: 'error',
      define: development ? { 'process.env.NODE_ENV': '"development"' } : {},
      build: { write: false, minify: !development, rolldownOptions: { input: fileURLToPath(entryUrl), output: { entryFileNames: 'main.js' } } }
    }).then(({ output }) => new Map(output.map(file => [file.fileName, file.code ?? file.source]))))
  }
  return bundles.get(key)
}

// Serves a page that runs the entry module, on loopback, until the process ends. Resolves to its URL.
export async function servePage (entryUrl, options) {
  const files = await bundle(entryUrl, options)
  const server = createServer((request, response) => {
    const file = files.get(request.url.slice(1))
    response.writeHead(200, { 'content-type': file === undefined ? 'text/html' : 'text/javascript', connection: 'close' })
    response.end(file ?? '<!doctype html><meta charset="utf-8"><div id="root"></div><script type="module" src="/main.js"></script>')
  })
  await once(server.listen(0, '127.0.0.1').unref(), 'listening')
  return `http://127.0.0.1:${server.address().port}/`
}
