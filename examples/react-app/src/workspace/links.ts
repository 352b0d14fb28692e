// A link is this page with the keys as its fragment, which a browser sends to no server.
import { keys } from 'peer-base'
import type { Keys } from 'peer-base'

export async function keysFromLocation (): Promise<Keys> {
  if (location.hash === '') {
    // Without a link, every tab of a profile opens that profile's own workspace.
    const fresh = await newKeyString()
    history.replaceState(null, '', `#${localStorage.ownWorkspace ??= fresh}`)
  }
  return keys.uriDecode(location.hash)
}

export function editLink (workspaceKeys: Keys): string {
  return linkTo(keys.uriEncodeReadWrite(workspaceKeys))
}

export function readOnlyLink (workspaceKeys: Keys): string {
  return linkTo(keys.uriEncodeReadOnly(workspaceKeys))
}

export async function openNewWorkspace (): Promise<void> {
  location.assign(linkTo(await newKeyString()))
}

/** The owner's key is left out, because people share whatever is in the address bar. */
async function newKeyString (): Promise<string> {
  return keys.uriEncodeReadWrite(await keys.generate())
}

function linkTo (keyString: string): string {
  return `${location.origin}${location.pathname}#${keyString}`
}
