import { usePresence } from 'peer-base/react'
import { useEffect, useMemo } from 'react'
import { asUser } from '../untrusted.ts'
import type { User } from '../user.ts'
import type { Collaboration } from 'peer-base'

/**
 * Gives the name that an identity last showed to this profile. It comes from presence, whose author is
 * verified, so nobody can name anyone else. Anybody can take another's name for themselves, though.
 */
export function useNames (root: Collaboration): (identity: string | undefined) => User {
  const states = usePresence(root)
  const present = useMemo(() => new Map([...states].map(([peerId, state]) => [root.presence.authorOf(peerId), asUser(state)])), [root, states])

  useEffect(() => { present.forEach(remember) }, [present])

  return identity => present.get(identity) ?? recall(identity)
}

function remember (user: User, identity: string | undefined): void {
  try {
    if (identity !== undefined) {
      localStorage.setItem(`name ${identity}`, JSON.stringify(user))
    }
  } catch {
    // With storage full, someone who is away goes unnamed, which is no reason to close the workspace.
  }
}

function recall (identity: string | undefined): User {
  return asUser(JSON.parse(localStorage.getItem(`name ${identity}`) ?? 'null'))
}
