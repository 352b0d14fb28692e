import { StoppedError } from '../index.ts'
import type { Collaboration, Keys } from '../index.ts'

export interface CollaborationWatcher {
  /** `keys` is undefined if access has been revoked. */
  accessChanged(keys: Keys | undefined): void
  /** It is stopping in favour of another object, which the app has open under the new keys. */
  handedOver(): void
  stopped(): void
}

/** Until the returned function is called. */
export function watchCollaboration (collaboration: Collaboration, watcher: CollaborationWatcher): () => void {
  let watching = true
  const stopped = (): void => { watcher.stopped() }
  const revoked = (): void => { watcher.accessChanged(undefined) }
  const keysChanged = (keys: Keys): void => {
    watcher.accessChanged(keys)
    // One that hands over begins to stop straight after this event. Any later stop is the app's wish, and stands.
    void Promise.resolve(collaboration).then(isStopping).then(stopping => {
      if (stopping && watching) {
        watcher.handedOver()
      }
    })
  }
  collaboration.on('stopped', stopped).on('access revoked', revoked).on('keys changed', keysChanged)
  return () => {
    watching = false
    collaboration.off('stopped', stopped).off('access revoked', revoked).off('keys changed', keysChanged)
  }
}

// The `stopped` event comes only after the last save, but calls are refused from the start.
async function isStopping (collaboration: Collaboration): Promise<boolean> {
  const controller = new AbortController()
  const synced = collaboration.synced({ signal: controller.signal })
  controller.abort()
  return synced.then(() => false, (error: unknown) => error instanceof StoppedError)
}
