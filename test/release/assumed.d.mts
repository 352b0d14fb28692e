// The names that examples in the docs use without declaring. An example's own declaration hides the one here.
import type factory from 'peer-base'
import type { App, Collaboration, Keys, Pinner } from 'peer-base'
import type { Collection } from 'peer-base/collections'
import type Quill from 'quill'
import type * as Yjs from 'yjs'

interface Card { title: string, done: boolean }

declare global {
  const PeerBase: typeof factory
  const app: App
  const keys: Keys
  const collaboration: Collaboration<'text'>
  const doc: Collaboration<'text'>
  const link: string
  const keychain: { get(name: string): Promise<string | undefined>, set(name: string, secret: string): Promise<void> }
  const board: Collaboration<'keyvalue'>
  const comments: Collaboration<'log'>
  const shared: Collaboration<'text'>['shared'] & Collaboration<'ormap'>['shared']
  const list: Collaboration<'rga'>
  const tasks: Collaboration<'keyvalue', any>
  const kanban: Collaboration<'json', { title: string, todo: Card[], doing: Card[], tags?: string[] }>
  const todos: Collection<{ title: string, status: string, priority: number, due?: Date, tags?: string[] }>
  const file: File
  const askTheUser: (authors: readonly string[]) => Promise<boolean>
  const bob: string
  const carol: string
  const undoButton: HTMLButtonElement
  const wallet: { address: string, sign(message: string): Promise<string>, verify(proof: unknown, message: string): Promise<string | undefined> }
  const page: Collaboration
  const pinner: Pinner
  const other: Pinner
  const url: string
  const token: string
  const address: string
  const pinnerPeerId: string
  const editor: { replace(from: number, to: number, text: string): void }
  const quill: Quill
  const Y: typeof Yjs
  const ydoc: Yjs.Doc
  const existing: Yjs.Doc & Uint8Array
}
