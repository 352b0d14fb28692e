// Some of a server's clients. A member is a client's open document, with what it last saw and when.
// Listeners note those moments, on the clock that all processes share, so polling adds nothing to a keystroke's delay.
import assert from 'node:assert/strict'
import { setTimeout as sleep } from 'node:timers/promises'
import { nowMS, until } from '../harness/timing.js'

let startClient, client
let members = []

const letterOf = n => String.fromCharCode(97 + n % 26)

function memberOf (document) {
  const member = { document, length: document.length(), cursor: 0 }
  document.onChange(() => {
    if (document.length() !== member.length) {
      member.length = document.length()
      member.changedAt = nowMS()
    }
  })
  document.onCursor((cursor = 0) => { member.cursor = Math.max(member.cursor, cursor) })
  return member
}

export async function prepare (contender, port, keyString) {
  const hosted = await import(`../contenders/hosted/${contender}.js`)
  await hosted.preload?.()
  startClient = () => hosted.startClient(port, keyString)
}

// Starts a client for each of `rooms`, all at once.
export async function arrive (rooms) {
  members = await Promise.all(rooms.map(async room => memberOf(await (await startClient()).open(room))))
}

export async function whenJoined (people) {
  await Promise.all(members.map(({ document }) => document.synced()))
  await until(() => members.every(({ document }) => document.people() === people))
}

// Starts a client for each list of names, which opens those documents and writes in them.
export async function browse (lists) {
  await Promise.all(lists.map(async names => {
    const visitor = await startClient()
    await Promise.all(names.map(async name => {
      const document = await visitor.open(name)
      document.append('A line of text\n')
      await document.synced()
    }))
  }))
}

export async function connect () {
  client = await startClient()
  await client.connected()
}

// The connected client types in the last of the documents as soon as all are open, without waiting for any to sync.
export async function openAndType (names) {
  const startedAt = nowMS()
  const documents = await Promise.all(names.map(name => client.open(name)))
  members = [memberOf(documents.at(-1))]
  return { startedAt, typedAt: type(0) }
}

export function type (index) {
  const { document, length } = members[index]
  const typedAt = nowMS()
  document.append(letterOf(length))
  return typedAt
}

// Every member types once, at an even pace.
export async function typeEach (overMS) {
  await Promise.all(members.map((_, index) => sleep(overMS * index / members.length).then(() => type(index))))
}

// Resolves to the moment at which the last member had that many keystrokes.
export async function whenTyped (keystrokes) {
  await until(() => members.every(({ length }) => length === keystrokes))
  return Math.max(...members.map(({ changedAt }) => changedAt))
}

export function moveCursor (index, cursor) {
  members[index].document.moveCursor(cursor)
}

export function whenMoved (cursor) {
  return until(() => members.every(member => member.cursor === cursor))
}

export function checkText (keystrokes) {
  const text = Array.from({ length: keystrokes }, (_, n) => letterOf(n)).join('')
  members.forEach(({ document }) => assert.equal(document.value(), text))
}
