// Random edits that suit any document. Each is made twice: on a replica, and in plain JavaScript on a copy of its value.
import { Random } from '../../simulator/random.js'

export { Random }

const KEYS = ['a', 'b', 'c', 'list', 'more']
const isContainer = value => typeof value === 'object' && value !== null && (Array.isArray(value) || Object.getPrototypeOf(value) === Object.prototype)

// Every part of a value, as [path, part].
export function partsOf (value, path = []) {
  return [[path, value], ...isContainer(value) ? Object.entries(value).flatMap(([key, inner]) => partsOf(inner, [...path, Array.isArray(value) ? Number(key) : key])) : []]
}

export const at = (value, path) => path.reduce((above, step) => above[step], value)

// Unlike `structuredClone`, it gives an object that is in two places a copy for each.
export function copyOf (value) {
  if (Array.isArray(value)) {
    return value.map(copyOf)
  }
  return isContainer(value) ? Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, copyOf(inner)])) : structuredClone(value)
}

export function applyPatches (before, patches) {
  let root = copyOf(before)
  for (const { op, path, value, index, deleteCount, insert } of patches) {
    const [holder, step] = [at(root, path.slice(0, -1)), path.at(-1)]
    if (path.length === 0) {
      root = copyOf(value)
    } else if (op === 'remove') {
      delete holder[step]
    } else {
      holder[step] = op === 'set' ? copyOf(value) : holder[step].slice(0, index).concat(copyOf(insert), holder[step].slice(index + deleteCount))
    }
  }
  return root
}

function randomValue (random, depth = 0) {
  const some = () => Array.from({ length: random.integer(0, 3) }, () => randomValue(random, depth + 1))
  const makers = [() => random.integer(0, 3), () => random.pick(['', 'one', 'two words']), () => random.pick([true, null, new Date(5), new Set([1])])]
  return random.pick(depth > 2 ? makers : [...makers, some, some, () => Object.fromEntries(some().map(value => [random.pick(KEYS), value]))])()
}

function take (root, path) {
  const [holder, step] = [at(root, path.slice(0, -1)), path.at(-1)]
  const value = holder[step]
  Array.isArray(holder) ? holder.splice(step, 1) : delete holder[step]
  return value
}

function put (root, path, value) {
  const [holder, step] = [at(root, path.slice(0, -1)), path.at(-1)]
  Array.isArray(holder) ? holder.splice(step, 0, value) : holder[step] = value
}

function randomSlot (random, root) {
  const [path, holder] = random.pick(partsOf(root).filter(([, part]) => isContainer(part)))
  return [...path, Array.isArray(holder) ? random.integer(0, holder.length) : random.pick(KEYS)]
}

// One statement of a `change`. It is chosen from `model`, and works on that and on a draft alike.
function randomStatement (random, model) {
  const parts = partsOf(model).slice(1)
  const [path] = random.pick(parts) ?? []
  const [list, { length } = []] = random.pick(parts.filter(([, part]) => Array.isArray(part))) ?? []
  const [object] = random.pick(parts.filter(([, part]) => isContainer(part) && !Array.isArray(part))) ?? []
  const [slot, value, index, key] = [randomSlot(random, model), randomValue(random), random.integer(0, length ?? 0), random.pick(KEYS)]
  const replace = (root, path, make) => { at(root, path.slice(0, -1))[path.at(-1)] = make(at(root, path)) }
  const rest = copyOf(model)
  const target = path && [take(rest, path), randomSlot(random, rest)][1]
  return random.pick([
    root => put(root, slot, copyOf(value)),
    root => put(root, slot, copyOf(value)),
    root => replace(root, slot, () => copyOf(value)),
    ...path === undefined ? [] : [root => take(root, path), root => put(root, target, take(root, path)), root => put(root, target, take(root, path)), root => put(root, target, { wrapped: take(root, path) })],
    ...list === undefined
      ? []
      : [
          root => at(root, list).reverse(),
          root => at(root, list).sort((a, b) => String(typeof a).localeCompare(typeof b)),
          root => at(root, list).push(at(root, list).shift() ?? 0, copyOf(value)),
          root => { at(root, list).length = index },
          root => replace(root, list, items => items.filter((_, place) => place !== index)),
          root => replace(root, list, items => [copyOf(value), ...items.toReversed()]),
          root => replace(root, list, items => items.map(item => isContainer(item) && !Array.isArray(item) ? { ...item, [key]: index } : item)),
          root => length > 1 && ([at(root, list)[0], at(root, list)[length - 1]] = [at(root, list)[length - 1], at(root, list)[0]])
        ],
    ...object === undefined ? [] : [root => replace(root, object, fields => ({ ...fields, [key]: copyOf(value) }))]
  ])
}

// Makes one call on `shared`, and returns the value that it must leave.
export function randomEdit (random, shared) {
  const model = copyOf(shared.value())
  const parts = partsOf(model).slice(1)
  const ofType = type => random.pick(parts.filter(([, part]) => Object.is(typeof part, type))) ?? []
  const [[path], [textPath, text], [numberPath]] = [random.pick(parts) ?? [], ofType('string'), ofType('number')]
  const kind = parts.length > 60 && random.chance(0.5) ? 'remove' : random.pick(['change', 'change', 'change', 'copy', 'move', 'move', 'set', 'remove', 'splice', 'setText', 'inc'])
  if (kind === 'move' && path !== undefined) {
    const item = take(model, path)
    const to = randomSlot(random, model)
    put(model, to, item)
    shared.move(path, to)
  } else if (kind === 'copy' && path !== undefined) {
    const key = random.pick(KEYS)
    model[key] = copyOf(at(model, path))
    shared.change(draft => { draft[key] = at(draft, path) })
  } else if (kind === 'remove' && path !== undefined) {
    take(model, path)
    shared.remove(path)
  } else if ((kind === 'splice' || kind === 'setText') && textPath !== undefined) {
    const index = random.integer(0, text.length)
    const [count, insert] = [random.integer(0, Math.min(2, text.length - index)), random.pick(['', 'x', ' yz'])]
    const next = at(model, textPath.slice(0, -1))[textPath.at(-1)] = text.slice(0, index) + insert + text.slice(index + count)
    kind === 'splice' ? shared.splice(textPath, index, count, insert) : shared.setText(textPath, next)
  } else if (kind === 'inc' && numberPath !== undefined) {
    at(model, numberPath.slice(0, -1))[numberPath.at(-1)] += 2
    shared.inc(numberPath, 2)
  } else if (kind === 'set') {
    const [slot, value] = [randomSlot(random, model), randomValue(random)]
    at(model, slot.slice(0, -1))[slot.at(-1)] = value
    shared.set(slot, value)
  } else {
    shared.change(draft => {
      for (let count = random.integer(1, 4); count > 0; count--) {
        const statement = randomStatement(random, model)
        statement(model)
        statement(draft)
      }
    })
  }
  return model
}
