import { AccessRevokedError } from '../../index.ts'
import { InterruptedError, RevokedError } from '../errors.ts'
import { usingSecret } from '../secret.ts'
import { withApp } from './setup.ts'
import type { Deadline } from './deadline.ts'
import type { Setup } from './setup.ts'
import type { DocumentRoot } from './target.ts'
import type { App, Collaboration, OpenOptions } from '../../index.ts'
import type { Secret } from '../secret.ts'

export async function openDocument (app: App, root: DocumentRoot, deadline: Deadline, options: OpenOptions): Promise<Collaboration> {
  await deadline.without(async () => app.start())
  if (root.kind === 'new') {
    return deadline.without(async () => app.create(root.type, { title: root.title }))
  }
  const open = async (reference: string): Promise<Collaboration> => waitForDocument(deadline, async signal => app.open(reference, { ...options, signal }))
  return root.kind === 'id' ? open(root.id) : usingSecret(root.link, open)
}

/** The value behind a link, for an identity that is not to become a member. */
export async function readOnce (setup: Setup, link: Secret, stop: AbortSignal, warn: (error: Error) => void): Promise<unknown> {
  return withApp(setup, stop, warn, async (app, deadline) => {
    await deadline.without(async () => app.start())
    return usingSecret(link, async text => waitForDocument(deadline, async signal => app.read(text, { signal })))
  }).catch((error: unknown) => { throw forDocument(error) })
}

/** Opening a link makes this identity a member. An owner who has not heard of that would leave it out of the next keys. */
export async function announceMember ({ replication }: Collaboration, deadline: Deadline, warn: (error: Error) => void): Promise<void> {
  if (replication.pinnerPeers().size > 0) {
    await deadline.wait('for a pinner to record this member', () => 'The owner may not see this member yet', async signal => replication.whenPinned({ signal }))
      .catch((error: Error) => error instanceof InterruptedError ? Promise.reject(error) : warn(error))
  }
}

/** Whoever has lost a document of the library needs an invitation, and has no use for keys. */
export function forDocument (error: unknown): unknown {
  return error instanceof RevokedError || error instanceof AccessRevokedError ? new RevokedError('Ask a member for a new link or invitation') : error
}

async function waitForDocument<T> (deadline: Deadline, task: (signal: AbortSignal) => Promise<T>): Promise<T> {
  return deadline.wait('for the document', () => 'Check --bootstrap and the app', task)
}
