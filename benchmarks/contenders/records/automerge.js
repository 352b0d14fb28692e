import { readFile, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import * as Automerge from '@automerge/automerge'

// A plain string would become collaborative text, which costs Automerge an operation for each character.
const stored = ({ id, title, status, ...rest }) => ({
  id: new Automerge.ImmutableString(id), title: new Automerge.ImmutableString(title), status: new Automerge.ImmutableString(status), ...rest
})

export async function contender (directory, isNew) {
  const saved = isNew ? undefined : await readFile(join(directory, 'saved'))
  let document = Automerge.init()
  // One change, and then only that is encoded.
  const change = work => {
    document = Automerge.change(document, work)
    Automerge.getLastLocalChange(document)
  }
  return {
    build: records => change(draft => { draft.records = records.map(stored) }),
    open: () => { document = Automerge.load(saved) },
    edit: edits => change(({ records }) => edits.forEach(([index, votes]) => { records[index].votes = votes })),
    // Automerge cannot move, so this deletes the record and inserts a copy.
    move (moves) {
      const order = [...document.records]
      change(({ records }) => moves.forEach(([from, to]) => {
        order.splice(to, 0, ...order.splice(from, 1))
        records.deleteAt(from)
        records.insertAt(to, { ...order[to] })
      }))
    },
    editOne: (index, votes) => { document = Automerge.change(document, draft => { draft.records[index].votes = votes }) },
    value: () => document.records,
    async store () {
      const bytes = Automerge.save(document)
      await writeFile(join(directory, 'saved'), bytes)
      return bytes
    }
  }
}
