import { elementValue } from '../element/element.ts'
import { MapNode } from './map-node.ts'
import type { Difference, Node } from './node.ts'

/** Ends a batch. Returns how the root's value differs, or undefined if it does not. */
export function settleTree (root: Node): readonly Difference[] | undefined {
  const touched = root.touched ? [root] : []
  for (const node of touched) {
    if (node instanceof MapNode) {
      node.touchedChildren.forEach((child) => touched.push(child))
    }
  }
  const changed = new Map<Node, readonly Difference[]>()
  for (const node of touched.reverse()) {
    const differences = node.settle(changed)
    node.touched = false
    if (differences !== undefined) {
      node.cached = undefined
      changed.set(node, differences)
    }
  }
  return changed.get(root)
}

/** Turns differences into `change` events. No two of them overlap, so their order is free. */
export function describeChanges (differences: readonly Difference[], describe: (change: object) => void): void {
  const queue = differences.slice()
  for (const difference of queue) {
    if (difference.kind === 'within') {
      difference.differences.forEach((inner) => queue.push(inner))
    } else {
      const { node } = difference
      const change = changeOf(difference)
      describe(node.parent === undefined ? change : { path: pathOf(node), type: node.type, ...change })
    }
  }
}

function changeOf (difference: Exclude<Difference, { kind: 'within' }>): object {
  switch (difference.kind) {
    case 'add':
      return { add: elementValue(difference.element) }
    case 'remove':
      return { remove: elementValue(difference.element) }
    case 'value':
      return { value: difference.node.value() }
    default:
      return { removed: true }
  }
}

function pathOf (node: Node): string[] {
  const path: string[] = []
  for (let next = node; next.parent !== undefined; next = next.parent) {
    path.push(next.key)
  }
  return path.reverse()
}
