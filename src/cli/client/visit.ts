import { setTimeout as sleep } from 'node:timers/promises'
import { PeerBase, TypeMismatchError } from '../../index.ts'
import { CommandError, RevokedError } from '../errors.ts'
import { log } from '../output.ts'
import { quote } from '../printable.ts'
import { isBlank } from './blank.ts'
import { Deadline } from './deadline.ts'
import type { Target } from './target.ts'
import type { App, Collaboration } from '../../index.ts'

export interface Visitor {
  readonly stop: AbortSignal
  /** What to do if the collaboration has no change at all. By default that is as good as any other state. */
  readonly ifBlank?: 'warn' | 'fail'
  warn(error: Error): void
  /** Called with the root as soon as it is open, before any peer is linked. */
  opened?(root: Collaboration): void
  /** Called with the root or the sub, once it is synced. */
  use(collaboration: Collaboration, deadline: Deadline): Promise<void>
}

/** Runs an app for as long as the visitor needs its collaboration. */
export async function visit (target: Target, visitor: Visitor): Promise<void> {
  const { subs, indexBy } = target
  const app = PeerBase(target.appName, target.appOptions).on('error', visitor.warn)
  try {
    const root = await openRoot(app, target, visitor)
    const deadline = new Deadline(target.timeoutMS, visitor.stop)
    // The errors in what was loaded are emitted from a timer.
    let collaboration = target.offline ? await sleep(0, root) : await syncRoot(root, target, visitor, deadline)
    if (collaboration.access === 'none' && !target.offline) {
      throw new RevokedError()
    }
    if (collaboration.access === 'none') {
      log('Warning: access has been revoked, so this is the copy from before the keys were rotated')
    }
    if (visitor.ifBlank !== undefined && await isBlank(collaboration)) {
      const blank = `${target.offline ? 'The repo holds nothing of' : 'Nobody who was reached has anything of'} ${quote(target.name)}. Check the app, the name and the keys`
      if (visitor.ifBlank === 'fail') {
        throw new CommandError(blank)
      }
      log(`Warning: ${blank}`)
    }
    for (const sub of subs) {
      collaboration = await collaboration.sub(sub.name, sub.type, sub === subs.at(-1) ? { indexBy } : {})
    }
    await visitor.use(collaboration, deadline)
  } finally {
    await app.stop()
  }
}

async function openRoot (app: App, { name, type, keys, subs, indexBy }: Target, visitor: Visitor): Promise<Collaboration> {
  const root = await app.collaborate(name, type, { keys, indexBy: subs.length === 0 ? indexBy : undefined })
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
  const reopened = await openRoot(root.app, target, visitor)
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
