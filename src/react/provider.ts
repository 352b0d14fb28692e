import { createContext, createElement, useContext } from 'react'
import { InvalidArgumentError } from '../index.ts'
import type { App } from '../index.ts'
import type { ReactElement, ReactNode } from 'react'

export interface PeerBaseProviderProps {
  app: App
  children?: ReactNode
}

const AppContext = createContext<App | undefined>(undefined)

/** Gives `app` to the hooks below it. The first of them that needs the app starts it, and none stops it. */
export function PeerBaseProvider ({ app, children }: PeerBaseProviderProps): ReactElement {
  return createElement(AppContext.Provider, { value: app }, children)
}

/** The app of the nearest `PeerBaseProvider`. */
export function usePeerBase (): App {
  const app = useContext(AppContext)
  if (app == null) {
    throw new InvalidArgumentError('This hook needs a <PeerBaseProvider app={app}> above its component')
  }
  return app
}
