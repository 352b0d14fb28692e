/** Handles each item once it is due. Handling one may make others due, and those that never are stay unhandled. */
export function inTurns<Item> (items: readonly Item[], isDue: (item: Item) => boolean, handle: (item: Item) => void): void {
  const waiting: Item[] = []
  for (const item of items) {
    if (isDue(item)) {
      handle(item)
    } else {
      waiting.push(item)
    }
  }
  if (waiting.length > 0 && waiting.length < items.length) {
    inTurns(waiting, isDue, handle)
  }
}
