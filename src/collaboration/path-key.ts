/** The names of the subs that lead to a part, as one string. Gossip and presence send it, so it must not change. */
export function pathKey (path: readonly string[]): string {
  return JSON.stringify(path)
}

/** The sub in which a document keeps its title and members. No app can name it, and release 1.0 carries it like any other. */
export const ABOUT = ''
