import { setTimeout as sleep } from 'node:timers/promises'
import { TypeMismatchError } from '../../index.ts'
import { CommandError, RevokedError } from '../errors.ts'
import { log } from '../output.ts'
import { quote } from '../printable.ts'
import { isBlank } from './blank.ts'
import { announceMember, forDocument, openDocument } from './open-document.ts'
import { checkLasting, withApp } from './setup.ts'
import type { Deadline } from './deadline.ts'
import type { Target } from './target.ts'
import type { App, Collaboration } from '../../index.ts'

export interface Visitor {
  readonly stop: AbortSignal
  /** What to do if the collaboration has no change at all. By default that is as good as any other state. */
  readonly ifBlank?: 'warn' | 'fail'
  warn(error: Error): void
  /** Called with the root as soon as it is open, which for a named root is before any peer is linked. */
  opened?(root: Collaboration): void
  /** Called with the root or the sub, once it is synced. */
  use(collaboration: Collaboration, deadline: Deadline): Promise<void>
}

/** Runs an app for as long as the visitor needs its collaboration. */
export async function visit (target: Target, visitor: Visitor): Promise<void> {
  const { subs, indexBy } = target
  if (target.root.kind !== 'named') {
    checkLasting(target)
  }
  await withApp(target, visitor.stop, visitor.warn, async (app, deadline) => {
    const root = await openRoot(app, target, visitor, deadline)
    // The errors in what was loaded are emitted from a timer. A new document has nothing to fetch.
    let collaboration = target.offline || target.root.kind === 'new' ? await sleep(0, root) : await syncRoot(root, target, visitor, deadline)
    if (collaboration.access === 'none' && !target.offline) {
      throw new RevokedError()
    }
    if (collaboration.access === 'none') {
      log('Warning: access has been revoked, so this is the copy from before the keys were rotated')
    }
    if (target.root.kind === 'link') {
      await announceMember(collaboration, deadline, visitor.warn)
    }
    if (target.root.kind === 'named' && visitor.ifBlank !== undefined && await isBlank(collaboration)) {
      const blank = `${target.offline ? 'The repo holds nothing of' : 'Nobody who was reached has anything of'} ${quote(target.root.name)}. Check the app, the name and the keys`
      if (visitor.ifBlank === 'fail') {
        throw new CommandError(blank)
      }
      log(`Warning: ${blank}`)
    }
    for (const sub of subs) {
      collaboration = await collaboration.sub(sub.name, sub.type, sub === subs.at(-1) ? { indexBy } : {})
    }
    await visitor.use(collaboration, deadline)
  }).catch((error: unknown) => { throw target.root.kind === 'named' ? error : forDocument(error) })
}

async function openRoot (app: App, target: Target, visitor: Visitor, deadline: Deadline): Promise<Collaboration> {
  const { root: given, subs, offline } = target
  const indexBy = subs.length === 0 ? target.indexBy : undefined
  const root = given.kind === 'named'
    ? await deadline.without(async () => app.collaborate(given.name, given.type, { keys: given.keys, indexBy }))
    : await openDocument(app, given, deadline, { indexBy, localOnly: offline })
  root.on('keys changed', () => { log('The keys have been rotated. This identity was kept, and goes on under the new ones') })
  visitor.opened?.(root)
  return root
}

/**
 * A root is opened before its data has come, so the wrong type would read as empty, and could be
 * written. If another type turns up, opening it again throws unless it holds this type as well.
 */
async function syncRoot (root: Collaboration, target: Target, visitor: Visitor, deadline: Deadline): Promise<Collaboration> {
  let mismatched = false
  const onError = (error: Error): void => { error instanceof TypeMismatchError ? mismatched = true : visitor.warn(error) }
  root.on('error', onError)
  await sync(root, deadline)
  root.off('error', onError)
  if (!mismatched) {
    return root
  }
  await root.stop()
  const reopened = await openRoot(root.app, target, visitor, deadline)
  await sync(reopened, deadline)
  return reopened
}

async function sync (root: Collaboration, deadline: Deadline): Promise<void> {
  const advice = (): string => root.app.ipfs.libp2p.getPeers().length === 0
    ? 'Nobody was reached: check --bootstrap'
    : 'A node was reached, but no pinner of this app or member of this collaboration has synced: check the app, the name and the keys'
  await deadline.wait('to sync', advice, async signal => {
    await root.synced({ signal })
    // The errors in what has arrived are emitted from a timer. The link may break meanwhile.
    await sleep(0)
    await root.synced({ signal })
  })
}
