/** The one of `names` that `given` looks like a misspelling of, if any. Case and punctuation do not count. */
export function nearestName (given: string, names: Iterable<string>): string | undefined {
  const typed = simplify(given)
  let nearest: string | undefined
  let least = Infinity
  for (const name of names) {
    const wanted = simplify(name)
    const tolerance = wanted.length <= 4 ? 1 : 2
    const distance = Math.abs(typed.length - wanted.length) > tolerance ? Infinity : editDistance(typed, wanted)
    if (distance <= tolerance && distance < least) {
      nearest = name
      least = distance
    }
  }
  return nearest
}

function simplify (name: string): string {
  return name.toLowerCase().replace(/[\s_.-]/g, '')
}

/** The fewest insertions, deletions, substitutions and swaps of neighbours that turn `a` into `b`. */
function editDistance (a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, j) => j)]
  for (let i = 1; i <= a.length; i++) {
    const row = [i]
    for (let j = 1; j <= b.length; j++) {
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1]
      row.push(Math.min(
        rows[i - 1][j] + 1,
        row[j - 1] + 1,
        rows[i - 1][j - 1] + (a[i - 1] === b[j - 1] ? 0 : 1),
        swapped ? rows[i - 2][j - 2] + 1 : Infinity
      ))
    }
    rows.push(row)
  }
  return rows[a.length][b.length]
}
