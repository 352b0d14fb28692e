import { createHash } from 'node:crypto'
import { appendFileSync } from 'node:fs'
import { buffer } from 'node:stream/consumers'
import { setImmediate as yieldTurn } from 'node:timers/promises'
import { Random } from '../simulator/random.js'

// Snapshots and trims are frequent, so that faults find those too.
const OPTIONS = { maxDeltaRetention: 10, deltaTrimTimeoutMS: 5, debouncePushToPinnerMS: 0 }

const digestOf = bytes => createHash('sha256').update(bytes).digest('hex')
const note = (notes, outcome) => appendFileSync(notes, `${JSON.stringify(outcome)}\n`)

export const documentOf = round => `document ${Math.floor(round / 3)}`
// Only a document's last round adds attachments. One that a kill leaves half sent keeps all later edits from counting as pinned.
const attachesIn = round => documentOf(round) !== documentOf(round + 1)

export const saved = document => document.save()

export function errorNoter (notes) {
  return ({ name, message }) => note(notes, { error: `${name}: ${message}` })
}

// Two typists edit without end, and note each edit once `acknowledge` has resolved. Resolves to what stops them.
export async function startTyping (app, { round, notes, seed }, acknowledge) {
  const document = await app.collaborate(documentOf(round), 'keyvalue', OPTIONS)
  const stopping = new AbortController()
  const typing = [0, 1].map(async typist => {
    const random = new Random(`${seed} ${round} ${typist}`)
    for (let count = 0, attachments = attachesIn(round) && typist === 0 ? 2 : 0; !stopping.signal.aborted; count++) {
      try {
        const edit = { round, key: `${round} ${typist} ${count}` }
        if (attachments > 0 && count % 4 === 0) {
          attachments--
          const content = Buffer.from(random.bytes(random.integer(1, 150_000)))
          edit.attachment = digestOf(content)
          document.shared.put(edit.key, await document.attachments.add(content))
        } else {
          document.shared.put(edit.key, count)
          document.shared.put(`padding ${typist}`, Buffer.from(random.bytes(random.integer(0, 1) * random.integer(0, 10_000))).toString('hex'))
        }
        await acknowledge(document, stopping.signal)
        note(notes, edit)
      } catch (error) {
        if (!stopping.signal.aborted) {
          errorNoter(notes)(error)
        }
      }
      await yieldTurn()
    }
  })
  return async () => {
    stopping.abort()
    await Promise.all(typing)
  }
}

// The keys of the acknowledged edits that the app does not have, once `ready` has resolved for their document.
export async function checkKept (app, edits, ready) {
  const lost = []
  for (const name of new Set(edits.map(({ round }) => documentOf(round)))) {
    const document = await app.collaborate(name, 'keyvalue', OPTIONS)
    await ready?.(document)
    for (const { key, attachment } of edits.filter(({ round }) => documentOf(round) === name)) {
      const value = document.shared.get(key)
      if (value === undefined || (attachment !== undefined && digestOf(await buffer(document.attachments.get(value))) !== attachment)) {
        lost.push(key)
      }
    }
  }
  return lost
}
