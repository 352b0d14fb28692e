import { useMemo, useRef, useSyncExternalStore } from 'react'
import { DocumentOpening, LOADING } from './document-opening.ts'
import { usePeerBase } from './provider.ts'
import { sameOptions } from './same-options.ts'
import type { DocumentResult } from './document-opening.ts'
import type { OpenOptions, TypeName } from '../index.ts'

const NO_OPENING = { subscribe: () => () => {}, read: () => LOADING }

/** Opens a link, a URL that ends in one, or a library id, for as long as the component is mounted. It waits while there is none. */
export function useDocument<Type extends TypeName = TypeName, Element = unknown> (link: string | URL | null | undefined, options?: Omit<OpenOptions<Element>, 'signal'>): DocumentResult<Type, Element> {
  const app = usePeerBase()
  const text = link?.toString()
  // Only a cache: whatever a discarded render leaves in it, `steady` equals `options`.
  const cache = useRef({ text, options })
  if (cache.current.text !== text || !sameOptions(cache.current.options, options)) {
    cache.current = { text, options }
  }
  const steady = cache.current.options
  const { subscribe, read } = useMemo(() => text === undefined ? NO_OPENING : new DocumentOpening(app, text, steady), [app, text, steady])
  return useSyncExternalStore(subscribe, read, NO_OPENING.read) as unknown as DocumentResult<Type, Element>
}
