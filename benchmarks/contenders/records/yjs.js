import { readFile, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import * as Y from 'yjs'

const mapOf = record => new Y.Map(Object.entries(record))

export async function contender (directory, isNew) {
  const saved = isNew ? undefined : await readFile(join(directory, 'saved'))
  const document = new Y.Doc()
  const list = document.getArray('records')
  // One transaction, and then only what it added is encoded.
  const change = work => {
    const before = Y.encodeStateVector(document)
    document.transact(work)
    Y.encodeStateAsUpdateV2(document, before)
  }
  return {
    build: records => change(() => list.push(records.map(mapOf))),
    open: () => Y.applyUpdateV2(document, saved),
    // Finding an index in a long list is slow, so the maps are looked up once.
    edit (edits) {
      const maps = list.toArray()
      change(() => edits.forEach(([index, votes]) => maps[index].set('votes', votes)))
    },
    // Yjs cannot move, so this deletes the record and inserts a copy.
    move: moves => change(() => moves.forEach(([from, to]) => {
      const copy = list.get(from).clone()
      list.delete(from)
      list.insert(to, [copy])
    })),
    editOne: (index, votes) => list.get(index).set('votes', votes),
    value: () => list.toJSON(),
    async store () {
      const bytes = Y.encodeStateAsUpdateV2(document)
      await writeFile(join(directory, 'saved'), bytes)
      return bytes
    }
  }
}
