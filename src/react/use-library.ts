import { useEffect } from 'react'
import { usePeerBase } from './provider.ts'
import { report } from './report.ts'
import { useReading } from './use-live-state.ts'
import type { LibraryEntry } from '../index.ts'

const NO_ENTRIES: readonly LibraryEntry[] = Object.freeze([])

/** The app's `library.list()`, which is empty until it has loaded. It starts the app. */
export function useLibrary (): readonly LibraryEntry[] {
  const app = usePeerBase()
  useEffect(() => { app.start().catch((error: Error) => { report(error, app) }) }, [app])
  return useReading(app.library, 'change', () => app.library.list(), () => NO_ENTRIES)
}
