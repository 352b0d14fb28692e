// A link is this page with the keys as its fragment, which a browser sends to no server.
import { keys } from 'peer-base'
import type { Keys } from 'peer-base'

export async function keysFromLocation (): Promise<Keys> {
  if (location.hash === '') {
    // Without a link, every tab of a profile opens that profile's own workspace.
    const fresh = await keys.generate()
    history.replaceState(null, '', `#${localStorage.ownWorkspace ??= putOwnerKeyAside(fresh)}`)
  }
  const given = await keys.uriDecode(location.hash)
  showInAddressBar(given)
  // A read-only link stays read-only for the owner too, who may want to see what it shows.
  const owned = given.write && localStorage.getItem(ownerEntry(given))
  return owned == null ? given : keys.uriDecode(owned)
}

/** This fires no `hashchange`, so the workspace stays open. */
export function showInAddressBar (workspaceKeys: Keys): void {
  history.replaceState(null, '', linkTo(putOwnerKeyAside(workspaceKeys)))
}

export function editLink (workspaceKeys: Keys): string {
  return linkTo(keys.uriEncodeReadWrite(workspaceKeys))
}

export function readOnlyLink (workspaceKeys: Keys): string {
  return linkTo(keys.uriEncodeReadOnly(workspaceKeys))
}

export async function openNewWorkspace (): Promise<void> {
  location.assign(linkTo(putOwnerKeyAside(await keys.generate())))
}

/** People share whatever is in the address bar, so the owner's key stays in this profile. Returns the other keys. */
function putOwnerKeyAside (workspaceKeys: Keys): string {
  if (workspaceKeys.owner !== undefined) {
    localStorage.setItem(ownerEntry(workspaceKeys), keys.uriEncode(workspaceKeys))
  }
  return keys.uriEncode({ read: workspaceKeys.read, write: workspaceKeys.write })
}

function ownerEntry (workspaceKeys: Keys): string {
  return `owner ${keys.uriEncodeReadOnly(workspaceKeys)}`
}

function linkTo (keyString: string): string {
  return `${location.origin}${location.pathname}#${keyString}`
}
