import { useCallback, useSyncExternalStore } from 'react'
import type { Collaboration, CollaborationEvents } from 'peer-base'

/** What `read` gives, again after each `event`. It must give the identical value until that changes. */
export function useReading<Reading> (root: Collaboration, event: keyof CollaborationEvents, read: () => Reading): Reading {
  const subscribe = useCallback((changed: () => void) => {
    root.on(event, changed)
    return () => { root.off(event, changed) }
  }, [root, event])
  return useSyncExternalStore(subscribe, read)
}
