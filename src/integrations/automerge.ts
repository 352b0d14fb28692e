import * as Automerge from '@automerge/automerge'
import { collaborationTypes, InvalidArgumentError } from '../index.ts'
import type { PluginContext, PluginInstance } from '../index.ts'

export interface AutomergeMethods<Shape = unknown> {
  /** As `Automerge.change`. If `edit` throws, nothing changes. */
  change(edit: Automerge.ChangeFn<Shape>): void
  /** Brings in an existing document, or the bytes of a saved one, with its history. */
  merge(document: Automerge.Doc<Shape> | Uint8Array): void
}

export interface AutomergeChange {
  patches: Automerge.Patch[]
}

/** A document is always an object, whether or not the app has said which. */
type Shape<Element> = unknown extends Element ? Record<string, unknown> : Element

declare module '../index.ts' {
  interface CollaborationTypes<Element> {
    automerge: { value: Automerge.Doc<Shape<Element>>, methods: AutomergeMethods<Shape<Element>>, change: AutomergeChange }
  }
}

type Doc = Automerge.Doc<unknown>

function create (context: PluginContext<AutomergeChange>): PluginInstance<Doc> {
  let doc: Doc = Automerge.init()
  let advancing = false

  // Users hold the document itself. If one has passed it to `Automerge.change` or the like, it is outdated, and what
  // lies behind it holds a change that was never committed. That is left to the user, and this goes on with a copy.
  function current (): Doc {
    try {
      return advancing ? doc : Automerge.change(doc, () => {})
    } catch {
      return (doc = Automerge.clone(Automerge.view(doc, Automerge.getHeads(doc))))
    }
  }

  /** Moves to the next document, and returns what changed on the way, if anything did. */
  function advance (next: (options: Automerge.ApplyOptions<unknown>) => Doc): { change: AutomergeChange, since: Automerge.Heads } | undefined {
    const since = Automerge.getHeads(current())
    const outer = advancing
    let patches: Automerge.Patch[] = []
    advancing = true
    try {
      doc = next({ patchCallback: more => { patches = patches.concat(more) } })
    } finally {
      advancing = outer
    }
    return Automerge.getHeads(doc).join() === since.join() ? undefined : { change: { patches }, since }
  }

  function edit (next: (options: Automerge.ApplyOptions<unknown>) => Doc): void {
    context.checkWritable()
    const step = advance(next)
    if (step === undefined) {
      return
    }
    try {
      context.commit(Automerge.saveSince(doc, step.since), [step.change])
    } catch (error) {
      // Later changes would depend on this one, which no other replica will get.
      doc = Automerge.clone(Automerge.view(doc, step.since))
      throw error
    }
  }

  function receive (chunks: Uint8Array[]): boolean {
    const bytes = new Uint8Array(chunks.reduce((length, chunk) => length + chunk.length, 0))
    chunks.reduce((offset, chunk) => {
      bytes.set(chunk, offset)
      return offset + chunk.length
    }, 0)
    const step = advance(options => Automerge.loadIncremental(doc, bytes, options))
    if (step !== undefined) {
      context.changed(step.change)
    }
    return step !== undefined
  }

  const members: AutomergeMethods = {
    change (change) {
      if (typeof change !== 'function') {
        throw new InvalidArgumentError(`change needs a function that edits the document, not a value of type ${typeof change}`)
      }
      edit(options => Automerge.change(doc, options, change))
    },
    merge (document) {
      const bytes = saved(document)
      edit(options => Automerge.loadIncremental(doc, bytes, options))
    }
  }

  return { members, value: () => doc, apply: receive, save: () => Automerge.save(current()), merge: state => receive([state]) }
}

// Bytes are loaded first, because `loadIncremental` passes over what it cannot read in silence.
function saved (document: Doc | Uint8Array): Uint8Array {
  try {
    return Automerge.save(document instanceof Uint8Array ? Automerge.load(document) : document)
  } catch (cause) {
    throw new InvalidArgumentError('merge needs an Automerge document, or the bytes of a saved one', { cause })
  }
}

collaborationTypes.define('automerge', { create })
