import { reportError } from '../events/report-error.ts'
import { Engine } from './engine.ts'
import { createFeatures } from './features.ts'
import { load } from './session/load.ts'
import type { EngineInit } from './engine.ts'
import type { FeaturesInit } from './features.ts'

export interface OpenInit extends EngineInit, FeaturesInit {
  /** Called before anything else can be opened. */
  opened?(engine: Engine): void
}

/** Loads the local copy, and starts replicating without waiting for the network. */
export async function openCollaboration (init: OpenInit): Promise<Engine> {
  let engine: Engine | undefined
  // The app can only listen once it has the collaboration, so errors wait for a turn of the event loop.
  const reportLater = (error: Error, path: readonly string[]): void => {
    init.clock.after(0, () => { engine === undefined ? reportError(error, init.app) : engine.report(error, path) })
  }
  const loaded = await load(init, reportLater)
  // An engine that was open under older keys may have followed a rotation to these meanwhile.
  const other = init.findOther?.(init.epochs.ids)
  try {
    if (other !== undefined) {
      return other
    }
    engine = new Engine(init, loaded, (host, made) => createFeatures(host, made, init))
  } finally {
    if (engine === undefined) {
      loaded.store?.close()
    }
  }
  if (init.epochs.notes.damage !== undefined) {
    reportLater(init.epochs.notes.damage, [])
  }
  init.opened?.(engine)
  return engine
}
