import * as Y from 'yjs'
import { collaborationTypes } from '../index.ts'
import type { PluginContext, PluginInstance } from '../index.ts'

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
  let refused: Uint8Array | undefined

  doc.on('update', (update: Uint8Array, origin: unknown) => {
    if (origin === REMOTE) {
      changed = true
      context.changed({ update })
      return
    }
    // Yjs has applied the update and cannot take it back. Later ones depend on it, so it waits to go with them.
    refused = refused === undefined ? update : Y.mergeUpdates([refused, update])
    try {
      context.checkWritable()
      const sending = refused
      refused = undefined
      context.commit(sending, [{ update: sending }])
    } catch (error) {
      // Yjs tidies formatting after remote updates, on every replica, so a reader's own tidying is no fault.
      if (!receiving) {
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
    value: () => doc.toJSON(),
    apply: deltas => receive(() => { deltas.forEach(delta => { Y.applyUpdate(doc, delta, REMOTE) }) }),
    save: () => Y.encodeStateAsUpdateV2(doc),
    merge: state => receive(() => { Y.applyUpdateV2(doc, state, REMOTE) })
  }
}

collaborationTypes.define('yjs', { create })
