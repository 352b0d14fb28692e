import assert from 'node:assert/strict'
import { once } from 'node:events'
import { readdir, readFile, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { codeBlocks } from './code-blocks.js'
import { checkout } from './installs.js'
import { PINNER_COMMAND } from './readme-commands.js'
import { run, writeFiles } from './workspace.js'

const example = codeBlocks(await readFile(join(checkout, 'README.md'), 'utf8')).find(block => block.language === 'js').code
const [, promised] = /console\.log\(.*\) \/\/ (.*)/.exec(example)
const [importLine] = /^import PeerBase from 'peer-base'$/m.exec(example)
const inFunction = loading => `${loading}\nasync function main () {${example.replace(importLine, '')}}\nmain()\n`

// Types that had resolved to `any` would let the example through.
const MISUSE = `
// @ts-expect-error an app's name is a string
PeerBase(1)
// @ts-expect-error a pinner has no such method
PeerBase.createPinner('app').collaborate()
// @ts-expect-error a text has no such mutator
PeerBase('app').collaborate('notes', 'text').then(notes => notes.shared.push('x'))
`

// The compiler and the bundler are the checkout's, but each resolves packages from the files that it is given.
const tool = path => join(checkout, 'node_modules', path)

async function runExample (place, name, source) {
  await writeFiles(place.cwd, { [name]: source })
  const { stdout, stderr } = await run(place.node, [name], place)
  assert.deepEqual({ stdout, stderr }, { stdout: `${promised}\n`, stderr: '' })
}

async function checkTypes (place, module, resolution, files) {
  await writeFiles(place.cwd, files)
  const flags = ['--noEmit', '--strict', '--skipLibCheck', '--target', 'es2022', '--module', module, '--moduleResolution', resolution]
  await run(place.node, [tool('typescript/bin/tsc'), ...flags, ...Object.keys(files)], place)
}

async function useCommands (place) {
  const command = (name, ...args) => run(join(place.project, 'node_modules/.bin', name), args, place)
  assert.match((await command('pinner', '--help')).stdout, /^Usage: pinner/)

  // The variables keep the README's pinner on loopback. npx passes a signal on to its shell only, so that shell must become the pinner.
  await writeFile(join(place.cwd, 'shell'), '#!/bin/sh\neval "exec $2"\n', { mode: 0o755 })
  const env = { PEER_BASE_LISTEN: '/ip4/127.0.0.1/tcp/0/ws', PEER_BASE_HOST: '127.0.0.1', PEER_BASE_PORT: '0', npm_config_script_shell: join(place.cwd, 'shell') }
  const pinner = run('sh', ['-c', `exec ${PINNER_COMMAND}`], { ...place, env })
  try {
    const [address] = await Promise.race([
      once(createInterface(pinner.child.stdout), 'line'),
      pinner.then(() => assert.fail('The pinner ended without printing an address'))
    ])
    await writeFiles(place.cwd, { keys: (await command('peer-base', 'keys')).stdout })
    const target = ['--bootstrap', address, '--keys-file', 'keys', PINNER_COMMAND.split(' ').at(-1), 'list', 'rga']
    await command('peer-base', 'write', '--pinners', '1', ...target, 'push', '"milk"')
    assert.equal((await command('peer-base', 'read', ...target)).stdout, '["milk"]\n')
  } finally {
    pinner.child.kill()
    await pinner
  }
}

async function buildWithVite (place) {
  await writeFiles(place.cwd, { 'index.html': '<script type="module" src="./main.js"></script>', 'main.js': example })
  const { stdout, stderr } = await run(place.node, [tool('vite/bin/vite.js'), 'build'], place)
  // Vite only warns of a Node module in a page, which then fails when it runs.
  assert.doesNotMatch(stdout + stderr, /externalized for browser/)
  assert.ok((await readdir(join(place.cwd, 'dist/assets'))).some(name => name.endsWith('.js')), 'Vite wrote no script')
}

// What a user does with the installed package. Each takes `{ project, cwd, node }`, where `cwd` is a new folder in the project.
export const uses = {
  'the example runs under import': place => runExample(place, 'main.mjs', example),
  'the example runs under require': place => runExample(place, 'main.cjs', inFunction("const PeerBase = require('peer-base')")),
  'types resolve under nodenext': place => checkTypes(place, 'nodenext', 'nodenext', {
    'main.mts': example + MISUSE,
    'main.cts': inFunction("import PeerBase = require('peer-base')") + MISUSE
  }),
  'types resolve under bundler': place => checkTypes(place, 'esnext', 'bundler', { 'main.ts': example + MISUSE }),
  'peer-base writes to a pinner and reads back': useCommands,
  'a Vite app builds': buildWithVite
}
