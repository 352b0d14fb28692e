import PeerBase from 'peer-base'
import { PeerBaseProvider } from 'peer-base/react'
import { StrictMode } from 'react'
import { createRoot } from 'react-dom/client'
import { keysFromLocation } from './sharing/links.ts'
import { Failure } from './workspace/failure.tsx'
import { Workspace } from './workspace/workspace.tsx'
import './style.css'

const container = document.getElementById('root') as HTMLElement
const root = createRoot(container, { onUncaughtError: showFailure })

function showFailure (error: unknown): void {
  root.render(<Failure error={error} />)
}

async function main (): Promise<void> {
  const app = PeerBase('workspace', { ipfs: { bootstrap: import.meta.env.VITE_PINNER } })
  // Another fragment is another workspace. Stopping first saves this one.
  addEventListener('hashchange', () => {
    root.render(null)
    void app.stop().finally(() => { location.reload() })
  })
  const keys = await keysFromLocation()
  root.render(<StrictMode><PeerBaseProvider app={app}><Workspace keys={keys} /></PeerBaseProvider></StrictMode>)
}

main().catch(showFailure)
