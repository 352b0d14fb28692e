import { useCallback, useRef, useSyncExternalStore } from 'react'
import { hold, PENDING, resultOf } from './openings.ts'
import { usePeerBase } from './provider.ts'
import { sameOptions } from './same-options.ts'
import type { CollaborationResult, Request } from './openings.ts'
import type { Collaboration, CollaborationOptions, TypeName, TypeOptions } from '../index.ts'

/** Opens a collaboration of the provider's app, and stops it a second after the last component that uses it has gone. */
export function useCollaboration<Type extends TypeName, Element = unknown> (name: string, type: Type, options?: CollaborationOptions<Element>): CollaborationResult<Type, Element> {
  const app = usePeerBase()
  return useOpening({ owner: app, name, type, options, open: async keys => app.collaborate<TypeName>(name, type, keys === undefined ? options : { ...options, keys }) })
}

/** The same for a sub. It waits while `parent` is undefined. */
export function useSub<Type extends TypeName, Element = unknown> (parent: Pick<Collaboration, 'sub'> | undefined, name: string, type: Type, options?: TypeOptions<Element>): CollaborationResult<Type, Element> {
  return useOpening(parent == null ? undefined : { owner: parent, name, type, options, open: async () => parent.sub<TypeName>(name, type, options) })
}

function useOpening<Type extends TypeName, Element> (given: Request | undefined): CollaborationResult<Type, Element> {
  // Only a cache: whatever a discarded render leaves in it, `request` equals `given`.
  const cache = useRef(given)
  if (!sameRequest(cache.current, given)) {
    cache.current = given
  }
  const request = cache.current
  const subscribe = useCallback((changed: () => void) => request === undefined ? () => {} : hold(request, changed), [request])
  const result = useSyncExternalStore(subscribe, () => request === undefined ? PENDING : resultOf(request), () => PENDING)
  return result as unknown as CollaborationResult<Type, Element>
}

function sameRequest (a: Request | undefined, b: Request | undefined): boolean {
  return a?.owner === b?.owner && a?.name === b?.name && a?.type === b?.type && sameOptions(a?.options, b?.options)
}
