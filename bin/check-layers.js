#!/usr/bin/env node
/* eslint-disable no-console */
// Fails if a source file imports from a layer above its own, or imports what its layer must not know.
import { readdirSync, readFileSync } from 'node:fs'
import { dirname, join, posix } from 'node:path'
import { fileURLToPath } from 'node:url'
import ts from 'typescript'

const root = join(dirname(fileURLToPath(import.meta.url)), '..')

// Top first. Folders and files in one row may import each other.
const LAYERS = [
  ['cli', 'integrations', 'react'],
  ['index.ts', 'public-errors.ts'],
  ['app', 'pinner'],
  ['collaboration'],
  ['network'],
  ['store'],
  ['membership', 'sync'],
  ['log'],
  ['keys'],
  ['crdt'],
  ['options.ts', 'logger.ts', 'encoding', 'time'],
  ['errors.ts', 'limits.ts']
]

const LIBP2P = /^(libp2p|helia|@helia\/|@libp2p\/|@multiformats\/multiaddr)/
const MUST_NOT_IMPORT = {
  integrations: [/^(?!index\.ts$|integrations\/).*\.ts$/],
  react: [/^(?!index\.ts$|react\/).*\.ts$/],
  cli: [/^(?!index\.ts$|cli\/).*\.ts$/],
  pinner: [/^crdt\//, /^keys\/(cipher|capability|keyring)/],
  collaboration: [LIBP2P, /^network\//],
  network: [/^crdt\//],
  store: [/^crdt\//, /^keys\/(cipher|capability|keyring)/],
  membership: [LIBP2P, /^crdt\//, /^keys\/(cipher|capability|keyring|identity)/],
  sync: [LIBP2P, /^crdt\//, /^keys\/(cipher|capability|keyring|identity)/],
  log: [/^crdt\//],
  crdt: [/^(?!crdt\/|encoding\/|errors\.ts)/]
}
const REAL_TIME = /\b(setTimeout|setInterval|Date\.now|Math\.random|systemClock)\b/
const IN_VIRTUAL_TIME = ['collaboration', 'membership', 'sync', 'log']

const aliases = JSON.parse(readFileSync(join(root, 'package.json'))).imports
const placeOf = path => path.split('/')[0]
const depthOf = path => LAYERS.findIndex(row => row.includes(placeOf(path)))

function * problemsOf (file) {
  const source = readFileSync(join(root, 'src', file), 'utf8')
  if (depthOf(file) === -1) {
    yield 'belongs to no layer'
  }
  if (IN_VIRTUAL_TIME.includes(placeOf(file)) && REAL_TIME.test(source)) {
    yield 'must take time and chance from its Clock'
  }
  for (const { fileName: specifier } of ts.preProcessFile(source, true, true).importedFiles) {
    const own = specifier.startsWith('.') ? posix.join(posix.dirname(file), specifier) : aliases[specifier]?.default.replace('./dist/', '')
    if (own !== undefined && depthOf(own) < depthOf(file)) {
      yield `imports ${own}, from a layer above`
    }
    if (MUST_NOT_IMPORT[placeOf(file)]?.some(pattern => pattern.test(own ?? specifier))) {
      yield `must not know ${own ?? specifier}`
    }
    if (own === 'log/sealing.ts' && placeOf(file) !== 'collaboration') {
      yield 'must not know plaintext'
    }
    if (/^node:|\.node\.ts$/.test(specifier) && !file.endsWith('.node.ts') && placeOf(file) !== 'cli') {
      yield `imports ${specifier}, and is not behind the "node" package condition`
    }
  }
}

for (const file of readdirSync(join(root, 'src'), { recursive: true }).map(path => path.replaceAll('\\', '/')).filter(path => path.endsWith('.ts'))) {
  for (const problem of problemsOf(file)) {
    console.error(`src/${file} ${problem}`)
    process.exitCode = 1
  }
}
