import * as Automerge from '@automerge/automerge'

export function writer () {
  let document
  return {
    // One change for the whole trace, which is Automerge's best case for both time and size.
    replay (patches) {
      document = Automerge.change(Automerge.from({ text: '' }), draft => {
        for (const [index, deleteCount, inserted] of patches) {
          Automerge.splice(draft, ['text'], index, deleteCount, inserted)
        }
      })
      Automerge.save(document)
    },
    value: () => document.text,
    store: () => Automerge.save(document)
  }
}
