import type { App } from '../../index.ts'
import type { Deadline } from '../client/deadline.ts'

/** Brings the library and its documents up to date, and sends what is unsent. Resolves to how many documents failed. */
export async function syncLibrary (app: App, deadline: Deadline, warn: (error: Error) => void): Promise<number> {
  const { failed } = await deadline.wait('for the library to sync', () => 'Check --bootstrap and the app, or allow more time', async signal => app.library.sync({ signal }))
  failed.forEach(({ id, error }) => { warn(new Error(`The document ${id} was not synced. ${error.message}`)) })
  return failed.length
}
