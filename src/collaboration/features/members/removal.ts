import { ChangeTooLargeError, InvalidArgumentError, NotFoundError } from '../../../errors.ts'
import { rankOf } from '../../../keys/capability.ts'
import { MAX_KEPT_IDENTITIES } from '../../../log/closing.ts'
import type { Register } from './register.ts'
import type { InvitationRecord } from './statements.ts'
import type { Access } from '../../../keys/grants.ts'

/** What a removal, a withdrawal or a change of access has done. */
export interface Removal {
  /** The identities that were removed or changed: those named, and those that the same people had before signing in. */
  readonly changed: readonly string[]
  /** The ids of the invitations that no longer work. Anyone who has one and is not yet a member needs a new one. */
  readonly shut: readonly string[]
  /** The other members who came by those invitations. They keep their access. */
  readonly affected: readonly string[]
}

/**
 * Works out whom a rotation is to keep, if the members and invitations in `ids` are to have `to`. An invitation is shut
 * if it gives more than that, and one of them came by it, made it or is its addressee, because they know its secret.
 * Someone who has no entry may have come by any that is not for one identity.
 */
export function planRemoval ({ entries, access, people, invitations }: Register, self: string, ids: readonly string[], to: Access): Removal & { keep: Map<string, Access> } {
  const cameBy = (id: string): string[] => [...entries.get(id)?.cameBy.keys() ?? []]
  const unknown = ids.find(id => !access.has(id) && !invitations.has(id) && ![...invitations.values()].some(invitation => invitation.to === id))
  if (unknown !== undefined) {
    throw new NotFoundError(`${unknown} is neither a member of the document nor an open invitation, as far as this replica knows. The keys have not changed`)
  }
  if (ids.includes(self)) {
    throw new InvalidArgumentError("An owner cannot remove itself, or change its own access. Another owner can, and app.library.forget() takes a document off one's own list")
  }
  const changed = new Set(ids.flatMap(id => people.get(id)?.includes(self) === false ? people.get(id) ?? [] : [id]).filter(id => access.has(id) || !invitations.has(id)))
  const held = new Set([...changed].flatMap(cameBy))
  const mayHaveAny = ids.some(id => access.has(id) && !entries.has(id))
  const isKnown = ({ id, by = '', to }: InvitationRecord): boolean => ids.includes(id) || changed.has(id) || held.has(id) || changed.has(by) || (to === undefined ? mayHaveAny : changed.has(to))
  const shut = [...invitations.values()].filter(invitation => rankOf(invitation.access) > rankOf(to) && isKnown(invitation)).map(({ id }) => id)
  const keep = new Map<string, Access>([...invitations].filter(([id]) => !shut.includes(id)).map(([id, { access }]) => [id, access]))
  access.forEach((own, id) => (shut.includes(id) && id !== self) || keep.set(id, own))
  changed.forEach(id => to === 'none' ? keep.delete(id) : keep.set(id, to))
  if (keep.size > MAX_KEPT_IDENTITIES) {
    throw new ChangeTooLargeError(`New keys can go to at most ${MAX_KEPT_IDENTITIES} members and invitations, and ${keep.size} would stay. Remove more at once, or move to a copy`)
  }
  return { keep, changed: [...changed], shut, affected: [...access.keys()].filter(id => !changed.has(id) && cameBy(id).some(held => shut.includes(held))) }
}
