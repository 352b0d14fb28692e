import type { Collaboration } from 'peer-base'

/** One edit, which can be undone. What the two texts share at each end stays, with its authors and the cursors in it. */
export function restoreText (pad: Collaboration<'text'>, wanted: string): void {
  // By code point, so that the edit never splits a surrogate pair.
  const [now, then] = [[...pad.shared.value()], [...wanted]]
  while (now.length > 0 && now.at(-1) === then.at(-1)) {
    now.pop()
    then.pop()
  }
  const differsAt = now.findIndex((character, index) => character !== then[index])
  const start = (differsAt === -1 ? now : now.slice(0, differsAt)).join('').length
  // As a transaction it is a step of its own, however lately the pad was typed in.
  pad.transact(() => { pad.shared.splice(start, now.join('').length - start, then.join('').slice(start)) })
}
