import * as Y from 'yjs'
import { collaborationTypes } from '../../index.ts'
import { Replicator } from './replicator.ts'
import type { PluginContext, PluginInstance } from '../../index.ts'

export { createAwareness } from './awareness.ts'
export type { Awareness, AwarenessChange, AwarenessEvents, AwarenessState } from './awareness.ts'

export interface YjsMethods {
  /** A live document. Edit it, or bind an editor to it, as with any Yjs provider. */
  readonly doc: Y.Doc
}

export interface YjsChange {
  /** In the format of `Y.applyUpdate`. */
  update: Uint8Array
}

declare module '../../index.ts' {
  interface CollaborationTypes {
    yjs: { value: Record<string, unknown>, methods: YjsMethods, change: YjsChange }
  }
}

/** The annex holds subdocuments. Its deltas and its states are Yjs documents too: a map from guid to an update. */
function encodeAnnex (updates: Array<[guid: string, update: Uint8Array]>): Uint8Array {
  const holder = new Y.Doc()
  // With a fixed id, equal content gives equal bytes.
  holder.clientID = 0
  updates.forEach(([guid, update]) => holder.getMap().set(guid, update))
  return Y.encodeStateAsUpdate(holder)
}

function decodeAnnex (bytes: Uint8Array): Iterable<[guid: string, update: Uint8Array]> {
  const holder = new Y.Doc()
  Y.applyUpdate(holder, bytes)
  return holder.getMap<Uint8Array>().entries()
}

function create (context: PluginContext<YjsChange>): PluginInstance<Record<string, unknown>> {
  const doc = new Y.Doc()
  /** By guid, at any depth. Those that have been deleted stay, because an undo or a move brings them back by guid. */
  const subdocs = new Map<string, Replicator>()
  const followed = new WeakSet<Y.Doc>()
  const refusals = new Map<Replicator, Error>()
  let changes = 0

  function replicate (commit: (update: Uint8Array) => void, describe?: (change: YjsChange) => void): Replicator {
    const replicator = new Replicator({
      checkWritable: context.checkWritable,
      commit,
      changed (update) {
        changes++
        describe?.({ update })
      },
      holdBack (reason) {
        reason === undefined ? refusals.delete(replicator) : refusals.set(replicator, reason)
        context.holdBack([...refusals.values()][0])
        if (reason !== undefined) {
          context.report(reason)
        }
      }
    })
    return replicator
  }

  function subdocReplicator (guid: string): Replicator {
    const replicator = subdocs.get(guid) ?? replicate(update => { context.commitToAnnex(encodeAnnex([[guid, update]])) })
    subdocs.set(guid, replicator)
    return replicator
  }

  function followSubdocs (parent: Y.Doc): void {
    parent.on('subdocs', ({ added, loaded }) => {
      added.forEach(follow)
      loaded.forEach(subdoc => { subdoc.emit('load', [subdoc]) })
    })
    parent.subdocs.forEach(follow)
  }

  function follow (subdoc: Y.Doc): void {
    if (!followed.has(subdoc)) {
      followed.add(subdoc)
      // Yjs has given it its parent's id, under which another object with this guid may have written.
      subdoc.clientID = new Y.Doc().clientID
      subdoc.on('destroy', release)
      followSubdocs(subdoc)
      subdocReplicator(subdoc.guid).attach(subdoc)
    }
  }

  // Destroying a document leaves new objects in the place of its subdocuments, which nobody will destroy.
  function release (subdoc: Y.Doc): void {
    subdoc.subdocs.forEach(release)
    subdocs.get(subdoc.guid)?.detach(subdoc)
  }

  function hasChanged (receive: () => void): boolean {
    const before = changes
    receive()
    return changes !== before
  }

  const receiveAnnex = (deltas: Uint8Array[]): boolean => hasChanged(() => {
    deltas.flatMap(delta => [...decodeAnnex(delta)]).forEach(([guid, update]) => { subdocReplicator(guid).receive([update]) })
  })

  const root = replicate(update => { context.commit(update, [{ update }]) }, context.changed)
  followSubdocs(doc)
  root.attach(doc)

  // A destroyed document has no listeners and can still be edited, so later edits would be lost in silence.
  const own = [...doc._observers].map(([event, listeners]) => [event, [...listeners]] as const)
  doc.destroy = () => {
    Y.Doc.prototype.destroy.call(doc)
    own.forEach(([event, listeners]) => doc._observers.set(event, new Set(listeners)))
  }

  return {
    members: { doc } satisfies YjsMethods,
    value: () => copyOf(toJSON(doc), doc) as Record<string, unknown>,
    apply: deltas => hasChanged(() => { root.receive(deltas) }),
    save: () => Y.encodeStateAsUpdateV2(doc),
    merge: state => hasChanged(() => { root.receive([state], Y.applyUpdateV2) }),
    annex: {
      apply: receiveAnnex,
      save: () => subdocs.size === 0 ? new Uint8Array() : encodeAnnex([...subdocs].map(([guid, { state }]) => [guid, state])),
      merge: state => receiveAnnex([state])
    }
  }
}

// Yjs puts the very objects that it stores into its JSON. A subdocument stays a `Y.Doc`, and must be the live one.
function copyOf (value: unknown, doc: Y.Doc): unknown {
  if (value instanceof Y.Doc) {
    return value._item === null ? value : (Y.getItem(doc.store, value._item.id).content as Y.ContentDoc).doc
  }
  if (Array.isArray(value)) {
    return value.map(item => copyOf(item, doc))
  }
  if (value instanceof Uint8Array) {
    return new Uint8Array(value)
  }
  const isPlain = typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype
  return isPlain ? Object.fromEntries(Object.entries(value).map(([key, item]) => [key, copyOf(item, doc)])) : value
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
