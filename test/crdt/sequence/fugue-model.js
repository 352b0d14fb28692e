// Fugue as the paper gives it: a node for each element, and a walk of the whole tree for every question.
export class FugueModel {
  #nodes = new Map()
  #deleted = new Set()
  #counter = 0

  constructor (replica) {
    this.replica = replica
  }

  value () {
    return this.#live().map((node) => node.value)
  }

  splice (index, deleteCount, values) {
    this.#live().slice(index, index + deleteCount).forEach((node) => this.#deleted.add(node.id))
    values.forEach((value, i) => this.#insert(index + i, value))
  }

  // The id of the element on `side` of `index`, if there is one.
  anchorAt (index, side) {
    return this.#live()[side === 'left' ? index - 1 : index]?.id
  }

  indexAt (anchor, side) {
    if (anchor === undefined) {
      return side === 'left' ? 0 : this.#live().length
    }
    const all = this.#all()
    const place = all.findIndex((node) => node.id === anchor)
    return place < 0 ? undefined : all.slice(0, side === 'left' ? place + 1 : place).filter((node) => !this.#deleted.has(node.id)).length
  }

  snapshot () {
    return { nodes: [...this.#nodes.values()], deleted: [...this.#deleted] }
  }

  join ({ nodes, deleted }) {
    nodes.forEach((node) => this.#nodes.set(node.id, node))
    deleted.forEach((id) => this.#deleted.add(id))
  }

  #insert (index, value) {
    const all = this.#all()
    const left = this.#live()[index - 1]?.id ?? 'root'
    const id = `${this.replica} ${String(this.#counter++).padStart(9, '0')}`
    const place = all.some((node) => node.parent === left && node.side === 'right')
      ? { parent: all[all.findIndex((node) => node.id === left) + 1].id, side: 'left' }
      : { parent: left, side: 'right' }
    this.#nodes.set(id, { id, value, ...place })
  }

  #live () {
    return this.#all().filter((node) => !this.#deleted.has(node.id))
  }

  #all () {
    const children = new Map()
    for (const id of [...this.#nodes.keys()].sort()) {
      const node = this.#nodes.get(id)
      children.set(node.parent + node.side, [...children.get(node.parent + node.side) ?? [], node])
    }
    const order = []
    const visit = (node) => {
      children.get(`${node.id}left`)?.forEach(visit)
      order.push(node)
      children.get(`${node.id}right`)?.forEach(visit)
    }
    children.get('rootright')?.forEach(visit)
    return order
  }
}
