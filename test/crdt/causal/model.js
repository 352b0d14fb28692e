import { identity } from './causal-replica.js'

// The concurrent semantics, from the whole history and without dots. An operation has its `writer`,
// the operations that it had `seen`, a `path` of [key, type] steps, a `type`, `mutator` and `argument`.

const PRECEDENCE = ['ormap', 'aworset', 'rworset', 'mvreg', 'ccounter', 'ewflag', 'dwflag']
const WRITES = { ormap: [], aworset: ['add'], rworset: ['add', 'remove'], mvreg: ['write'], ccounter: ['inc', 'dec'], ewflag: ['enable'], dwflag: ['disable'] }

export function operationOf (rootType, call, writer, known) {
  const path = []
  let [type, mutator, ...args] = [rootType, ...call]
  while (mutator === 'applySub') {
    path.push(args.slice(0, 2));
    [type, mutator, ...args] = args.slice(1)
  }
  const operation = { writer, seen: new Set(known), path, type, mutator, argument: args[0] }
  if (type === 'ccounter') {
    const before = standing(known).find((write) => covers(operation, write))?.total ?? 0
    operation.total = before + (mutator === 'inc' ? 1 : -1) * (args[0] ?? 1)
  }
  return operation
}

// Whether some key on the operation's path shows another type.
export function mismatches ({ path, seen }) {
  let writes = standing(seen)
  return path.some(([key, type], depth) => {
    writes = writes.filter((write) => write.path[depth][0] === key)
    const shown = shownType(writes, depth)
    writes = writes.filter((write) => write.path[depth][1] === type)
    return shown !== undefined && shown !== type
  })
}

// With each element as its identity.
export function modelValue (type, known) {
  return valueOf(type, standing(known), 0)
}

function standing (known) {
  const all = [...known]
  return all.filter((write) => WRITES[write.type].includes(write.mutator) && !all.some((later) => later.seen.has(write) && covers(later, write)))
}

function covers (later, write) {
  if (!later.path.every(([key, type], depth) => write.path[depth]?.[0] === key && write.path[depth][1] === type)) {
    return false
  }
  switch (later.type) {
    case 'ormap':
      return write.path[later.path.length][0] === later.argument
    case 'ccounter':
      return write.writer === later.writer
    case 'aworset':
    case 'rworset':
      return identity(write.argument) === identity(later.argument)
    default:
      return true
  }
}

function shownType (writes, depth) {
  return PRECEDENCE.find((type) => writes.some((write) => write.path[depth][1] === type))
}

function valueOf (type, writes, depth) {
  switch (type) {
    case 'ormap':
      return Object.fromEntries(writes.map(({ path: { [depth]: [key] } }) => {
        const here = writes.filter((write) => write.path[depth][0] === key)
        const shown = shownType(here, depth)
        return [key, valueOf(shown, here.filter((write) => write.path[depth][1] === shown), depth + 1)]
      }))
    case 'ccounter':
      return writes.reduce((sum, { total }) => sum + total, 0)
    case 'ewflag':
      return writes.length > 0
    case 'dwflag':
      return writes.length === 0
    default: {
      const removed = writes.filter(({ mutator }) => mutator === 'remove').map(({ argument }) => identity(argument))
      return new Set(writes.map(({ argument }) => identity(argument)).filter((id) => !removed.includes(id)))
    }
  }
}
