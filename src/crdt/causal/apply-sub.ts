import { quote, TypeMismatchError } from '../../errors.ts'
import { checkChangeSize } from '../change-size.ts'
import { keyBytes } from './node.ts'
import { checkKey, checkType, findMutator } from './operations.ts'
import type { DotStore } from './dot-store.ts'
import type { MapNode } from './map-node.ts'
import type { NestableType } from './nestable.ts'
import type { Node } from './node.ts'

interface Step {
  readonly key: string
  readonly type: NestableType
}

/** Runs `key, type, mutator, ...args`, where the mutator may be `applySub` again, any number of times. */
export function applySub (store: DotStore, call: readonly unknown[]): void {
  const steps: Step[] = []
  let at = 0
  let step: Step
  do {
    step = { key: checkKey(call[at]), type: checkType(call[at + 1]) }
    steps.push(step)
    at += 3
  } while (step.type === 'ormap' && call[at - 1] === 'applySub')
  const operation = findMutator(step.type, call[at - 1])(call[at])
  checkChangeSize(steps.reduce((bytes, { key }) => bytes + keyBytes(key), operation.bytes))
  checkShownTypes(store.root, steps)
  const node = steps.reduce<Node>((parent, { key, type }) => (parent as MapNode).open(key, type), store.root)
  store.edit(node, operation.plan(node, store.replicaId))
}

function checkShownTypes (root: Node, steps: readonly Step[]): void {
  let node: Node | undefined = root
  for (const { key, type } of steps) {
    node = (node as MapNode).find(key)
    if (node === undefined) {
      return
    }
    if (node.type !== type) {
      throw new TypeMismatchError(`The key ${quote(key)} holds the type ${node.type}, and was used as ${type}. Remove the key to give it another type`)
    }
  }
}
