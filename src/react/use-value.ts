import { useCallback, useMemo, useRef, useSyncExternalStore } from 'react'
import { InvalidArgumentError } from '../index.ts'
import { isAlike } from './alike.ts'
import { useReading } from './use-live-state.ts'
import type { Collection, Query, Result } from '../collections/index.ts'
import type { Include } from '../collections/types.ts'
import type { Collaboration, CollaborationTypes, JsonPath, PathIn, TypeName, ValueAt } from '../index.ts'

type Value<Type extends TypeName, Element> = CollaborationTypes<Element>[Type]['value']

const NO_ROWS: readonly never[] = Object.freeze([])

/** The collaboration's `shared.value()`. A change in a sub does not render the component again. */
export function useValue<Type extends TypeName, Element> (collaboration: Collaboration<Type, Element>): Value<Type, Element>
export function useValue<Type extends TypeName, Element> (collaboration: Collaboration<Type, Element> | undefined): Value<Type, Element> | undefined
/** What `select` makes of the value. The component renders only when that differs in content. */
export function useValue<Type extends TypeName, Element, Selected> (collaboration: Collaboration<Type, Element>, select: (value: Value<Type, Element>) => Selected): Selected
export function useValue<Type extends TypeName, Element, Selected> (collaboration: Collaboration<Type, Element> | undefined, select: (value: Value<Type, Element>) => Selected): Selected | undefined
/** One part of a `json` document. The component renders only when that changes. */
export function useValue<Element, const Path extends JsonPath> (collaboration: Collaboration<'json', Element>, path: PathIn<Element, Path>): ValueAt<Element, Path>
export function useValue<Element, const Path extends JsonPath> (collaboration: Collaboration<'json', Element> | undefined, path: PathIn<Element, Path>): ValueAt<Element, Path> | undefined
export function useValue (collaboration: Collaboration | undefined, part?: unknown): unknown {
  // Only a cache: whatever a discarded render leaves in it is checked before it is used.
  const last = useRef<{ value: unknown, select: unknown, selected: unknown }>(undefined)
  return useReading(collaboration?.shared, 'state changed', () => {
    if (collaboration == null) {
      return undefined
    }
    // A string is a path by mistake, which `get` explains.
    if (Array.isArray(part) || typeof part === 'string') {
      return pathReader(collaboration).get(part as JsonPath)
    }
    const value = collaboration.shared.value()
    // Release 1.0 took no second argument, and `map` passes an index.
    if (typeof part !== 'function') {
      return value
    }
    if (last.current?.select !== part || last.current.value !== value) {
      const selected: unknown = part(value)
      last.current = { value, select: part, selected: last.current !== undefined && isAlike(last.current.selected, selected) ? last.current.selected : selected }
    }
    return last.current.selected
  })
}

/** The rows that a query finds in a collection, or none while that is undefined. The component renders only when they change. */
export function useQuery<Input, Output, Included extends Include<Output> = Record<never, never>> (
  collection: Collection<Input, Output> | undefined, query: Query<Output, Included> = {}
): ReadonlyArray<Result<Output, Included>> {
  const cache = useRef(query)
  const steady = cache.current = isAlike(cache.current, query) ? cache.current : query
  const found = useMemo(() => ({ rows: collection?.find(steady) ?? NO_ROWS }), [collection, steady])
  const subscribe = useCallback((changed: () => void) => collection?.watch(steady, rows => {
    if (!isAlike(found.rows, rows)) {
      found.rows = rows
      changed()
    }
  }) ?? (() => {}), [collection, steady, found])
  return useSyncExternalStore(subscribe, () => found.rows, () => found.rows)
}

function pathReader (collaboration: Collaboration): Collaboration<'json'>['shared'] {
  if (collaboration.type !== 'json') {
    throw new InvalidArgumentError(`useValue takes a path only for the type "json". For ${JSON.stringify(collaboration.type)}, give it a function`)
  }
  return (collaboration as Collaboration<'json'>).shared
}
