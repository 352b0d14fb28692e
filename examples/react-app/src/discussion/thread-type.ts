// A custom CRDT: a set of posts that only grows, read as a tree.
import { collaborationTypes } from 'peer-base'
import { LATEST_DATE } from '../dates.ts'
import { asNumber, asRecord, asText, asUser } from '../untrusted.ts'
import type { User } from '../user.ts'

export interface Post {
  /** The id of the post that this answers, or '' for a new topic. */
  parent: string
  author: User
  text: string
  time: number
}

export interface ThreadEntry extends Post {
  id: string
  depth: number
}

declare module 'peer-base' {
  interface CollaborationTypes {
    thread: { value: ThreadEntry[], methods: { post(post: Post): void }, change: never }
  }
}

type Posts = Map<string, Post>

export const MAX_POST_LENGTH = 4000

function asPost (value: unknown): Post {
  const { parent, author, text, time } = asRecord(value)
  return { parent: asText(parent, 100), author: asUser(author), text: asText(text, MAX_POST_LENGTH), time: asNumber(time, 0, LATEST_DATE) }
}

function join (ours: Posts, theirs: Posts): Posts {
  const joined = new Map(ours)
  for (const [id, value] of theirs instanceof Map ? theirs : []) {
    const post = asPost(value)
    // Honest writers never share an id. If two posts do, every replica must still keep the same one.
    if (typeof id === 'string' && id !== '' && JSON.stringify(post) > (JSON.stringify(joined.get(id)) ?? '')) {
      joined.set(id, post)
    }
  }
  return joined
}

/** Each post, then its replies, oldest first. A loop and not recursion, since a thread can be any depth. */
function value (posts: Posts): ThreadEntry[] {
  const newestFirst = [...posts].map(([id, post]) => ({ ...post, id })).sort((a, b) => b.time - a.time || (a.id < b.id ? 1 : -1))
  const replies = Map.groupBy(newestFirst, post => post.parent)
  const entries: ThreadEntry[] = []
  const pending = (replies.get('') ?? []).map(post => ({ ...post, depth: 0 }))
  for (let entry = pending.pop(); entry !== undefined; entry = pending.pop()) {
    entries.push(entry)
    for (const reply of replies.get(entry.id) ?? []) {
      pending.push({ ...reply, depth: entry.depth + 1 })
    }
  }
  return entries
}

collaborationTypes.define('thread', {
  initial: (): Posts => new Map(),
  join,
  value,
  mutators: {
    post: (replicaId: string, posts: Posts, post: Post): Posts => new Map([[`${replicaId}-${posts.size}`, post]])
  }
})
