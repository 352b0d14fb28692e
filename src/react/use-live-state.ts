import { useCallback, useMemo, useSyncExternalStore } from 'react'
import type { Collaboration, Member, SyncStatus } from '../index.ts'

interface Source<Event> {
  on(event: Event, listener: () => void): unknown
  off(event: Event, listener: () => void): unknown
}

const NO_STATES: ReadonlyMap<string, never> = new Map<string, never>()
const NO_MEMBERS: readonly Member[] = Object.freeze([])
const NO_PEERS: ReadonlySet<string> = new Set()
const NO_STATUS: SyncStatus = Object.freeze({ online: false, saved: false, synced: false, pinned: 0 })

/** Each member's state by peer id, with this peer's own. Nothing checks that the others' are of type `State`. */
export function usePresence<State = unknown> (collaboration: Pick<Collaboration, 'presence'> | undefined): ReadonlyMap<string, State> {
  return useReading(collaboration?.presence, 'change', () => collaboration?.presence.get() ?? NO_STATES) as ReadonlyMap<string, State>
}

/** The peer ids of the members, with this peer and any pinners. */
export function usePeers (collaboration: (Pick<Collaboration, 'peers'> & Source<'membership changed'>) | undefined): ReadonlySet<string> {
  // `peers()` makes a new set each time, which React would take for a change.
  const read = useMemo(() => {
    let last = NO_PEERS
    return () => {
      const peers = collaboration?.peers() ?? NO_PEERS
      if (peers.size !== last.size || [...peers].some(peer => !last.has(peer))) {
        last = peers
      }
      return last
    }
  }, [collaboration])
  return useReading(collaboration, 'membership changed', read)
}

/** The document's `members.list()`: all who have access, here or away. */
export function useMembers (document: Pick<Collaboration, 'members'> | undefined): readonly Member[] {
  return useReading(document?.members, 'change', () => document?.members.list() ?? NO_MEMBERS)
}

/** The collaboration's `status()`. */
export function useSyncStatus (collaboration: (Pick<Collaboration, 'status'> & Source<'status changed'>) | undefined): SyncStatus {
  return useReading(collaboration, 'status changed', () => collaboration?.status() ?? NO_STATUS)
}

export function useReading<Event extends string, Reading> (source: Source<NoInfer<Event>> | undefined, event: Event, read: () => Reading, readOnServer = read): Reading {
  const subscribe = useCallback((changed: () => void) => {
    source?.on(event, changed)
    return () => { source?.off(event, changed) }
  }, [source, event])
  return useSyncExternalStore(subscribe, read, readOnServer)
}
