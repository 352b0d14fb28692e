import fc from 'fast-check'

// For each type, an arbitrary `[mutator, ...args]`.
export function arbitraryCalls ({ element, key, amount }) {
  const flag = fc.constantFrom(['enable'], ['disable'])
  const set = fc.tuple(fc.constantFrom('add', 'add', 'remove'), element)
  const leaves = {
    ccounter: fc.tuple(fc.constantFrom('inc', 'dec'), amount),
    ewflag: flag,
    dwflag: flag,
    aworset: set,
    rworset: set,
    mvreg: fc.tuple(fc.constant('write'), element)
  }
  const sub = (type, call, at) => fc.tuple(at, call).map(([key, call]) => ['applySub', key, type, ...call])
  const anyLeaf = (at) => fc.oneof(...Object.entries(leaves).map(([type, call]) => sub(type, call, at(type))))
  const map = (depth) => fc.oneof(
    { weight: 1, arbitrary: fc.tuple(fc.constant('remove'), key()) },
    { weight: 4, arbitrary: anyLeaf(key) },
    ...depth === 0 ? [] : [{ weight: 3, arbitrary: sub('ormap', map(depth - 1), key('ormap')) }]
  )
  return { ...leaves, ormap: map(2) }
}
