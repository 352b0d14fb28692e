import { LoroDoc } from 'loro-crdt'

export function writer () {
  let document
  const save = () => document.export({ mode: 'snapshot' })
  return {
    // A snapshot is Loro's usual saved form. A shallow one is smaller, but cannot merge edits made before it.
    replay (patches) {
      document = new LoroDoc()
      const text = document.getText('text')
      for (const [index, deleteCount, inserted] of patches) {
        text.splice(index, deleteCount, inserted)
        document.commit()
      }
      save()
    },
    value: () => document.getText('text').toString(),
    store: save
  }
}
