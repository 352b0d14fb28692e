import * as Y from 'yjs'
import { collaborationTypes } from '../index.ts'
import type { PluginContext, PluginInstance } from '../index.ts'

export { createAwareness } from './yjs-awareness.ts'
export type { Awareness, AwarenessChange, AwarenessEvents, AwarenessState } from './yjs-awareness.ts'

export interface YjsMethods {
  /** A live document. Edit it, or bind an editor to it, as with any Yjs provider. */
  readonly doc: Y.Doc
}

export interface YjsChange {
  /** In the format of `Y.applyUpdate`. */
  update: Uint8Array
}

declare module '../index.ts' {
  interface CollaborationTypes {
    yjs: { value: Record<string, unknown>, methods: YjsMethods, change: YjsChange }
  }
}

/** The origin of remote transactions. A `Y.UndoManager` does not track it, so it undoes only local edits. */
const REMOTE = Symbol('peer-base')

function create (context: PluginContext<YjsChange>): PluginInstance<Record<string, unknown>> {
  const doc = new Y.Doc()
  let receiving = false
  let changed = false
  /** After a refusal: for each client with unsent content, the clock at which that starts. */
  let unsent: Map<number, number> | undefined

  doc.on('update', (update: Uint8Array, origin: unknown) => {
    if (origin === REMOTE) {
      changed = true
      context.changed({ update })
      return
    }
    // Yjs has applied the update and cannot take it back. Later ones depend on it, so if it is refused
    // each of them tries again with all that is unsent, which is less once something has been deleted.
    const earlier = unsent
    try {
      context.checkWritable()
      const delta = earlier === undefined ? update : Y.encodeStateAsUpdate(doc, Y.encodeStateVector(new Map([...stateVector(doc), ...earlier])))
      unsent = undefined
      context.commit(delta, [{ update: delta }])
      context.holdBack(undefined)
    } catch (error) {
      unsent = new Map([...Y.parseUpdateMeta(update).from, ...earlier ?? []])
      // Yjs tidies formatting after remote updates, on every replica, so a reader's own tidying is no fault.
      if (!receiving) {
        context.holdBack(error as Error)
        context.report(error as Error)
      }
    }
  })

  function receive (apply: () => void): boolean {
    changed = false
    receiving = true
    try {
      Y.transact(doc, apply, REMOTE, false)
    } finally {
      receiving = false
    }
    return changed
  }

  return {
    members: { doc } satisfies YjsMethods,
    value: () => toJSON(doc),
    apply: deltas => receive(() => { deltas.forEach(delta => { Y.applyUpdate(doc, delta, REMOTE) }) }),
    save: () => Y.encodeStateAsUpdateV2(doc),
    merge: state => receive(() => { Y.applyUpdateV2(doc, state, REMOTE) })
  }
}

function stateVector (doc: Y.Doc): Map<number, number> {
  return Y.decodeStateVector(Y.encodeStateVector(doc))
}

// A root that has not been asked for here has no type yet. A guess must not bind the app, so it is made on a copy.
function toJSON (doc: Y.Doc): Record<string, unknown> {
  let copy: Y.Doc | undefined
  return Object.fromEntries([...doc.share].map(([name, root]) => {
    if (Object.getPrototypeOf(root) !== Y.AbstractType.prototype) {
      return [name, root.toJSON()]
    }
    if (copy === undefined) {
      Y.applyUpdateV2(copy = new Y.Doc(), Y.encodeStateAsUpdateV2(doc))
    }
    return [name, typedRoot(copy, name, root._start).toJSON()]
  }))
}

function typedRoot (doc: Y.Doc, name: string, first: Y.Item | null): { toJSON(): unknown } {
  let item = first
  while (item?.deleted === true) {
    item = item.right
  }
  const { content } = item ?? {}
  if (content instanceof Y.ContentString || content instanceof Y.ContentFormat || content instanceof Y.ContentEmbed) {
    return doc.getText(name)
  }
  if (content instanceof Y.ContentType && (content.type instanceof Y.XmlElement || content.type instanceof Y.XmlText)) {
    return doc.getXmlFragment(name)
  }
  return first === null ? doc.getMap(name) : doc.getArray(name)
}

collaborationTypes.define('yjs', { create })
