import { freeze } from '../../../crdt/element/freeze.ts'
import { InvalidArgumentError, NotOwnerError, quote, UnavailableError } from '../../../errors.ts'
import { Handle } from '../../../events/handle.ts'
import { readSignal } from '../../../events/waiters.ts'
import { GRANTED_ACCESS } from '../../../keys/grants.ts'
import { IdentityKey, publicKeyOfIdentity } from '../../../keys/identity.ts'
import { encodeLink } from '../../../keys/link.ts'
import { randomBytes, SECRET_BYTES } from '../../../keys/primitives.ts'
import { OptionReader } from '../../../options.ts'
import { waitUntil } from '../../../time/clock.ts'
import { Turns } from '../../../time/turns.ts'
import { checkOptions } from '../../unknown-options.ts'
import { linkTo } from '../about/about.ts'
import { Enrolment } from './enrolment.ts'
import { planRemoval } from './removal.ts'
import { signInvitation } from './statements.ts'
import type { EnrolmentHost, EnrolmentInit } from './enrolment.ts'
import type { Register } from './register.ts'
import type { Removal } from './removal.ts'
import type { AbortOptions } from '../../../events/waiters.ts'
import type { Access, GrantedAccess } from '../../../keys/grants.ts'
import type { Feature, FeatureHost } from '../../feature.ts'
import type { OpenCollaboration } from '../../open-collaboration.ts'
import type { About } from '../about/about.ts'
import type { EventEmitter } from 'eventemitter3'

const ENTRY_WAIT_MS = 1000

/** What a person says of themselves. Only the identity behind it is verified. */
export interface Profile {
  readonly name?: string
  readonly [field: string]: unknown
}

export interface Member {
  /** The identity's `did:key`. */
  readonly id: string
  readonly access: GrantedAccess
  readonly profile: Profile | undefined
}

export interface Invitation {
  readonly id: string
  readonly access: 'read' | 'write'
  /** The identity that made it. Undefined if a writer has erased that. */
  readonly by: string | undefined
  /** The only identity that can use it, if there is one. */
  readonly to: string | undefined
  readonly createdAt: number
  /** The members who are known to have come by it. */
  readonly usedBy: readonly string[]
}

export interface InviteOptions {
  access: 'read' | 'write'
  /** An identity's id. The invitation is then of no use to anyone else. */
  to?: string
}

export interface RemoveOptions extends AbortOptions {
  /** Goes ahead without catching up, as when offline. Members whom this replica has not heard of then lose their access. */
  force?: boolean
}

export interface MembersEvents {
  /** `list()` or `invitations()` has changed. */
  change: [members: readonly Member[]]
}

export interface Members extends EventEmitter<MembersEvents> {
  /** All who have access, here or away, this identity first. The identical array until it changes. */
  list(): readonly Member[]
  /** The open invitations, oldest first. The identical array until it changes. */
  invitations(): readonly Invitation[]
  /** Also for someone who is no longer a member, such as the author of an old edit. */
  profileOf(id: string): Profile | undefined
  /** Resolves once the lists hold what the replicas within reach know, or with none in reach what this one knows. */
  sync(options?: AbortOptions): Promise<void>
  /** For a writer. The link is stored nowhere, so pass it on now. It goes on working through the removal of others. */
  invite(options: InviteOptions): Promise<Invitation & { readonly link: string }>
  /** For an owner: gives new keys to all but these members or invitations. */
  remove(ids: string | readonly string[], options?: RemoveOptions): Promise<Removal>
  /** For an owner: shuts an invitation. The members who came by it stay. */
  withdraw(invitation: string, options?: RemoveOptions): Promise<Removal>
  /** For an owner: gives out new keys, with other power for one member. */
  setAccess(id: string, access: GrantedAccess, options?: RemoveOptions): Promise<Removal>
}

type MembersHost = EnrolmentHost & Pick<FeatureHost, 'session' | 'events' | 'checkAccess'>

export interface MembersInit extends EnrolmentInit {
  readonly isPublic?: boolean
  /** Whether the app names any address at which to find others. */
  readonly hasContacts?: boolean
  catchUp(signal?: AbortSignal): Promise<boolean>
  rotate(keep: ReadonlyMap<string, Access>, force: boolean): Promise<unknown>
}

export function membersFeature (host: MembersHost, about: About, init: MembersInit): Feature<{ readonly members: Members }> {
  const enrolment = new Enrolment(host, about, init)
  let members: Members | undefined
  let root: OpenCollaboration
  return open => {
    root ??= open
    return { get members () { return (members ??= createMembers(host, about, enrolment, root, init)) } }
  }
}

function createMembers (host: MembersHost, about: About, enrolment: Enrolment, root: OpenCollaboration, init: MembersInit): Members {
  const self = host.identity.identity.id
  const turns = new Turns()
  const [list, invitations] = [steady<Member>(), steady<Invitation>()]
  const sync = async (signal?: AbortSignal): Promise<boolean> => {
    root.checkOpen()
    return [await enrolment.catchUp(signal), await init.catchUp(signal)].every(Boolean)
  }
  const change = async (ids: readonly unknown[], to: Access, options: unknown, kind?: 'a member' | 'an invitation'): Promise<Removal> => turns.take('', async () => {
    checkOptions<RemoveOptions>(root, options, { signal: true, force: true })
    const [force, signal] = [new OptionReader(options).flag('force'), readSignal(options)]
    ids.forEach(id => publicKeyOfIdentity(String(id)))
    root.checkOpen()
    host.checkAccess()
    if (host.access !== 'owner') {
      throw new NotOwnerError('Only an owner of the document can remove a member, change their access or withdraw an invitation')
    }
    if (!force && !await sync(signal) && init.hasContacts === true) {
      throw new UnavailableError('This replica could not catch up, and would cut off the members that it has not heard of. The keys have not changed. Try again online, or pass force: true')
    }
    // Someone who has just come is seen before their entry, which says what invitation they came by.
    const hasEntries = ({ access, entries }: Register): boolean => ids.every(id => entries.has(id as string) || !access.has(id as string))
    await waitUntil(host.clock, ENTRY_WAIT_MS, () => hasEntries(enrolment.register))
    signal?.throwIfAborted()
    const { register } = enrolment
    const [wanted, other] = kind === 'a member' ? [register.access, register.invitations] : [register.invitations, register.access]
    if (ids.length === 0 || (kind !== undefined && !wanted.has(ids[0] as string) && other.has(ids[0] as string))) {
      throw new InvalidArgumentError(`Expected the id of ${kind ?? 'a member or an invitation'}`)
    }
    const { keep, ...removal } = planRemoval(register, self, ids as string[], to)
    await init.rotate(keep, force)
    enrolment.recordRoster()
    return removal
  })
  const handle: Members = Object.assign(new Handle<MembersEvents>(), {
    list: () => readAll()[0],
    invitations: () => readAll()[1],
    profileOf: (id: string) => profileIn(enrolment.register, id),
    async sync (options?: AbortOptions) {
      checkOptions<AbortOptions>(root, options, { signal: true })
      await sync(readSignal(options))
    },
    async invite (given: InviteOptions) {
      checkOptions<InviteOptions>(root, given, { access: true, to: true })
      const options = new OptionReader(given)
      const to = options.get('to') === undefined ? undefined : publicKeyOfIdentity(String(options.get('to')))
      root.checkWritable()
      const invitation = randomBytes(SECRET_BYTES)
      const link = encodeLink({ ...linkTo(host, root, options.get('access'), init.isPublic ?? false), invitation }, to)
      const key = new IdentityKey(invitation)
      about.put(`invitation/${key.identity.id}`, signInvitation(key, host.identity, host.keyring.verifier, given.access === 'write', to, Math.max(0, Math.floor(host.clock.now()))))
      const made = handle.invitations().find(({ id }) => id === key.identity.id) as Invitation
      enrolment.reviewSoon()
      await host.session.save()
      host.session.pushToPinners()
      return { ...made, link }
    },
    remove: async (ids: string | readonly string[], options?: RemoveOptions) => change([ids].flat(), 'none', options),
    withdraw: async (id: string, options?: RemoveOptions) => change([id], 'none', options, 'an invitation'),
    async setAccess (id: string, access: GrantedAccess, options?: RemoveOptions) {
      if (!GRANTED_ACCESS.includes(access)) {
        throw new InvalidArgumentError(`The access must be "read", "write" or "owner", not ${quote(access)}`)
      }
      return change([id], access, options, 'a member')
    }
  })
  let told: readonly unknown[] = []
  // What the app has read before it listens is no news to it.
  const readAll = (): [readonly Member[], readonly Invitation[]] => {
    const { register } = enrolment
    const lists: ReturnType<typeof readAll> = [list(membersOf(register, self)), invitations(invitationsOf(register))]
    told = handle.listenerCount('change') === 0 ? lists : told
    return lists
  }
  readAll()
  enrolment.onChange = () => {
    const lists = handle.listenerCount('change') > 0 ? readAll() : []
    if (lists.some((each, index) => each !== told[index])) {
      told = lists
      host.events.add(handle, 'change', lists[0])
      host.events.flush()
    }
  }
  return handle
}

/** Someone who has signed in since joining is listed once, under the identity that they have now. */
function membersOf (register: Register, self: string): Member[] {
  const { access, people } = register
  return [...new Set(people.values())].map(ids => {
    const id = ids.includes(self) ? self : ids[0]
    return { id, access: GRANTED_ACCESS.findLast(level => ids.some(each => access.get(each) === level)) ?? 'read', profile: profileIn(register, id) }
  }).sort((a, b) => Number(b.id === self) - Number(a.id === self) || (a.id < b.id ? -1 : 1))
}

function profileIn ({ entries, people }: Register, id: string): Profile | undefined {
  const profile = [...people.get(id) ?? [], id].map(each => entries.get(each)?.profile?.value).find(value => value !== undefined)
  return profile?.name === undefined || typeof profile.name === 'string' ? freeze(profile) as Profile | undefined : undefined
}

function invitationsOf ({ invitations, access, entries }: Register): Invitation[] {
  return [...invitations.values()].sort((a, b) => a.createdAt - b.createdAt)
    .map(({ collaborationId: _, ...invitation }) => ({ ...invitation, usedBy: [...access.keys()].filter(id => entries.get(id)?.cameBy.has(invitation.id)).sort() }))
}

/** Gives the identical array for as long as it is given the same content. */
function steady<Item extends object> (): (now: Item[]) => readonly Item[] {
  let last: readonly Item[] = []
  const isSame = (a: object, b: object): boolean => Object.entries(a).every(([field, value]) => {
    const other = (b as Record<string, unknown>)[field]
    return Array.isArray(value) ? String(value) === String(other) : value === other
  })
  return now => (last = now.length === last.length && now.every((item, index) => isSame(item, last[index])) ? last : Object.freeze(now))
}
