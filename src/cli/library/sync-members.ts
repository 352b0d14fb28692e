import type { Members } from '../../index.ts'
import type { Deadline } from '../client/deadline.ts'

export async function syncMembers (members: Members, deadline: Deadline): Promise<void> {
  await deadline.wait('for the list of members', () => 'Nothing has changed', async signal => members.sync({ signal }))
}
