// Versions of one custom type: sets of words by field. Each knows one field more, and its `join` drops any others.
// It refers to nothing outside itself, so that it can be sent to another process as source.
export function notesType (version) {
  const fields = ['titles', 'tags', 'stars'].slice(0, version)
  const build = words => Object.fromEntries(fields.map(field => [field, words(field)]))
  return {
    version,
    initial: () => build(() => []),
    join (a, b) {
      this.changed(b)
      return build(field => [...new Set([...a[field], ...b[field] ?? []])].sort())
    },
    value: state => state,
    mutators: { add: (replicaId, state, words) => words }
  }
}
