import { withNode20Support } from './version-20.node.ts'
import type { Helia, HeliaInit } from 'helia'

/** The release whose files are known to be laid out as below. */
const KNOWN_VERSION = '7.1.15'

/**
 * What `createHeliaLight` gives. Helia's entry also loads a DHT, WebRTC, UPnP and an HTTP client, which nothing here
 * uses and which doubles the time to start. So its class is loaded alone where that is safe, as it is not in a bundle.
 */
export async function createBareHelia (init: HeliaInit): Promise<Helia> {
  const create = await loadClassAlone().catch(() => undefined) ?? (await withNode20Support(async () => import('helia'))).createHeliaLight
  return create(init)
}

async function loadClassAlone (): Promise<((init: HeliaInit) => Helia) | undefined> {
  const beside = async (file: string): Promise<unknown> => import(/* @vite-ignore */ /* webpackIgnore: true */ new URL(file, import.meta.resolve('helia')).href)
  const { name, version } = await beside('version.js') as Record<string, string>
  if (version !== KNOWN_VERSION) {
    return undefined
  }
  const { Helia: Class } = await beside('helia.js') as { Helia: new (init: object) => Helia }
  return init => new Class({ name, version, ...init })
}
