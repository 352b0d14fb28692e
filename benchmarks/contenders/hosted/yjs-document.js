// The providers of y-websocket and Hocuspocus differ only in how they say that they have synced.
export function documentOf (awareness, synced) {
  const text = awareness.doc.getText()
  // Others learn of a client only once it has set a state.
  awareness.setLocalState({ cursor: 0 })
  return {
    synced: () => synced,
    people: () => awareness.getStates().size,
    append: letters => text.insert(text.length, letters),
    length: () => text.length,
    value: () => text.toString(),
    onChange: listener => awareness.doc.on('afterTransaction', listener),
    moveCursor: cursor => awareness.setLocalState({ cursor }),
    onCursor: listener => awareness.on('change', ({ updated }) => updated.forEach(client => listener(awareness.getStates().get(client).cursor)))
  }
}
