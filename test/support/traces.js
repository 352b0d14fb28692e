import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { gunzipSync } from 'node:zlib'
import { Random } from '../simulator/random.js'

// TRACES_DIR holds recordings from the repository josephg/editing-traces, as gzipped JSON.
const directory = process.env.TRACES_DIR || undefined

export const traceSource = directory === undefined ? 'generated typing, since TRACES_DIR is not set' : 'recorded typing'
export const traceNames = directory === undefined ? ['generated'] : ['automerge-paper', 'seph-blog1', 'sveltecomponent']

// One writer's typing: `patches` are the arguments of `splice`, and lead to `endContent`.
export function loadTrace (name) {
  const { txns, endContent } = directory === undefined ? generateTyping() : read(name)
  return { name, endContent, patches: txns.flatMap(txn => txn.patches) }
}

export function loadTraces () {
  return traceNames.map(loadTrace)
}

// Two writers at once: each transaction has its `agent`, and the `parents` that it had seen.
export function loadConcurrentTrace () {
  return directory === undefined ? generateConcurrentTyping() : read('friendsforever')
}

function read (name) {
  return JSON.parse(gunzipSync(readFileSync(join(directory, `${name}.json.gz`))))
}

const WORDS = 'the a of to and in that it was for on are as with they be at one have this from or had by word but what some'.split(' ')

// Types words at a cursor, with slips, and now and then moves it. Yields patches against `text`.
function * typist (random, text) {
  let cursor = 0
  while (true) {
    cursor = random.chance(0.1) ? random.integer(0, text.length) : cursor
    for (const character of `${random.pick(WORDS)} `) {
      text.splice(cursor, 0, character)
      yield [cursor++, 0, character]
    }
    while (cursor > 0 && random.chance(0.45)) {
      text.splice(--cursor, 1)
      yield [cursor, 1, '']
    }
  }
}

function generateTyping () {
  const text = []
  const typing = typist(new Random('typing'), text)
  const txns = Array.from({ length: 60_000 }, () => ({ patches: [typing.next().value] }))
  return { txns, endContent: text.join('') }
}

// Each writer keeps to one side of a bar, so the right result is known without a CRDT.
function generateConcurrentTyping () {
  const random = new Random('concurrent typing')
  const texts = [[], []]
  const typists = texts.map(text => typist(random, text))
  const txns = [{ agent: 0, parents: [], patches: [[0, 0, '|']] }]
  const latest = [0, 0]
  let leftLengthSeen = 0
  while (txns.length < 5000) {
    const agent = random.integer(0, 1)
    const catchesUp = random.chance(0.1)
    leftLengthSeen = agent === 1 && catchesUp ? texts[0].length : leftLengthSeen
    const [position, deleteCount, inserted] = typists[agent].next().value
    const patch = [position + (agent === 1 ? leftLengthSeen + 1 : 0), deleteCount, inserted]
    latest[agent] = txns.push({ agent, parents: catchesUp ? [...latest] : [latest[agent]], patches: [patch] }) - 1
  }
  return { txns, endContent: texts.map(text => text.join('')).join('|') }
}
