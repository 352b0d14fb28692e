import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { reportDiscarded } from './open-checked.node.ts'
import { WriteGuard } from './write-guard.node.ts'
import type { LevelDb, Report } from './open-checked.node.ts'
import type { KeyValueStore } from '../key-value-store.ts'

interface Layer extends Partial<LevelDb> {
  /** Set on a sublevel. */
  readonly parent?: Layer | null
}

// A torn journal outlasts the app that tore it, and the sublevels of a database share one journal.
const guards = new WeakMap<LevelDb, WriteGuard>()

/** Guards a caller's store if `database`, which is open, is LevelDB or a sublevel of it. */
export async function guardOwnLevel (store: KeyValueStore, database: unknown, report: Report): Promise<KeyValueStore> {
  const layers: Layer[] = []
  for (let layer = database as Layer | null | undefined; layer != null; layer = layer.parent) {
    layers.unshift(layer)
  }
  const [root, ...sublevels] = layers
  if (!isLevelDb(root)) {
    return store
  }
  let guard = guards.get(root)
  if (guard === undefined) {
    guards.set(root, guard = new WriteGuard(root))
    await reportDiscarded(root.location, report)
  }
  return guard.protect(store, report, async () => {
    for (const sublevel of sublevels) {
      await sublevel.open?.()
    }
  })
}

function isLevelDb (layer: Layer | undefined): layer is LevelDb {
  return typeof layer?.location === 'string' && typeof layer.compactRange === 'function' && existsSync(join(layer.location, 'CURRENT'))
}
