import { join } from 'node:path'
import { start, startNew, storedEntries } from '../stored/peer-base.js'

// One call may add only so much, so a long list is added in parts.
const PART = 10_000

// Saved means signed, encrypted and synced to disk. The others only encode into memory.
export async function contender (directory, isNew) {
  const { app, open } = await (isNew ? startNew : start)(directory, 'json')
  let collaboration
  return {
    async build (records) {
      collaboration = await open()
      collaboration.shared.set(['records'], [])
      for (let at = 0; at < records.length; at += PART) {
        collaboration.shared.splice(['records'], at, 0, records.slice(at, at + PART))
      }
      await collaboration.save()
    },
    async open () {
      collaboration = await open()
    },
    async edit (edits) {
      edits.forEach(([index, votes]) => collaboration.shared.set(['records', index, 'votes'], votes))
      await collaboration.save()
    },
    async move (moves) {
      moves.forEach(([from, to]) => collaboration.shared.move(['records', from], ['records', to]))
      await collaboration.save()
    },
    editOne: (index, votes) => collaboration.shared.change(draft => { draft.records[index].votes = votes }),
    value: () => collaboration.shared.value().records,
    async store () {
      await app.stop()
      return Buffer.concat((await storedEntries(join(directory, 'repo'), /\/(record|snapshot)\//)).map(([, bytes]) => bytes))
    }
  }
}
