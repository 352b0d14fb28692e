// One end of a networked measure. Times are moments on the clock that all processes share.
import assert from 'node:assert/strict'
import { setTimeout as sleep } from 'node:timers/promises'
import { nowMS } from '../harness/timing.js'

// Both sides write in transactions of this many, since one of ours holds at most 12 MiB.
const TRANSACTION_SIZE = 10_000
// Long enough for a keystroke to arrive before the next, so that none is batched or queued.
const KEYSTROKE_GAP_MS = 4

let replica
let arrivals

const load = contender => import(`../contenders/networked/${contender}.js`)
const keyOf = n => `key ${n}`
const letterOf = n => String.fromCharCode(97 + n % 26)

function when (condition) {
  return new Promise(resolve => {
    const check = () => condition() && resolve(nowMS())
    replica.onChange(check)
    check()
  })
}

function write (count, change) {
  for (let start = 0; start < count; start += TRANSACTION_SIZE) {
    replica.transact(() => {
      for (let n = start; n < Math.min(count, start + TRANSACTION_SIZE); n++) {
        change(n)
      }
    })
  }
}

export async function host (contender, type, repo) {
  const hosted = await (await load(contender)).host(type, repo)
  replica = hosted.replica
  return hosted.invitation
}

// Resolves to the moment at which it was connected, and had yet to open the document.
export async function join (contender, type, repo, invitation) {
  const open = await (await load(contender)).connect(type, repo, invitation)
  const connectedAt = nowMS()
  replica = await open()
  await replica.synced()
  return connectedAt
}

export function settle () {
  return replica.settle()
}

export function value () {
  return replica.value()
}

export function putEntries (count) {
  const startedAt = nowMS()
  write(count, n => replica.put(keyOf(n), n))
  return startedAt
}

// One writer's changes arrive in order, so the last entry stands for all until `checkEntries` has run.
export function whenHasEntries (count) {
  return when(() => replica.get(keyOf(count - 1)) !== undefined)
}

export async function catchUp (count, ...joining) {
  const connectedAt = await join(...joining)
  return await whenHasEntries(count) - connectedAt
}

export function checkEntries (count) {
  const entries = replica.value()
  assert.equal(Object.keys(entries).length, count)
  for (let n = 0; n < count; n++) {
    assert.equal(entries[keyOf(n)], n)
  }
}

// Words at scattered places, because one long insertion would be a single item however long it was.
export function fillText (words) {
  write(words, n => replica.insert((n * 7919) % (replica.length() + 1), letterOf(n).repeat(5)))
  return replica.length()
}

export async function watchTyping (length) {
  await when(() => replica.length() === length)
  arrivals = []
  replica.onChange(() => {
    const now = nowMS()
    while (length + arrivals.length < replica.length()) {
      arrivals.push(now)
    }
  })
}

export async function type (keystrokes) {
  const start = replica.length() >> 1
  const departures = []
  for (let n = 0; n < keystrokes; n++) {
    await sleep(KEYSTROKE_GAP_MS)
    departures.push(nowMS())
    replica.insert(start + n, letterOf(n))
  }
  return departures
}

export async function whenTyped (keystrokes) {
  await when(() => arrivals.length === keystrokes)
  return arrivals
}
