/** The names of the subs that lead to a part, as one string. Gossip and presence send it, so it must not change. */
export function pathKey (path: readonly string[]): string {
  return JSON.stringify(path)
}
