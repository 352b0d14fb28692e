import { readFile, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { LoroDoc, LoroMap } from 'loro-crdt'

// Loro is several times faster when each handle is freed, and when one empty map is the pattern for all.
const empty = new LoroMap()

function write (map, fields) {
  Object.entries(fields).forEach(([field, value]) => map.set(field, value))
  map.free()
}

export async function contender (directory, isNew) {
  const saved = isNew ? undefined : await readFile(join(directory, 'saved'))
  const document = new LoroDoc()
  const list = document.getMovableList('records')
  // One commit, and then only what it added is encoded.
  const change = work => {
    const from = document.version()
    work()
    document.commit()
    document.export({ mode: 'update', from })
  }
  return {
    build: records => change(() => records.forEach(record => write(list.pushContainer(empty), record))),
    open: () => document.import(saved),
    edit: edits => change(() => edits.forEach(([index, votes]) => write(list.get(index), { votes }))),
    move: moves => change(() => moves.forEach(([from, to]) => list.move(from, to))),
    editOne (index, votes) {
      write(list.get(index), { votes })
      document.commit()
    },
    value: () => list.toJSON(),
    async store () {
      const bytes = document.export({ mode: 'snapshot' })
      await writeFile(join(directory, 'saved'), bytes)
      return bytes
    }
  }
}
