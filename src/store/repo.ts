import { generateKeyPair, privateKeyFromProtobuf, privateKeyToProtobuf } from '@libp2p/crypto/keys'
import { MemoryBlockstore } from 'blockstore-core'
import { MemoryDatastore } from 'datastore-core'
import { DamagedStoreError, PeerBaseError, StoreError, toError } from '../errors.ts'
import { systemClock } from '../time/clock.ts'
import { blockFilesIn } from './block-files.ts'
import { BlockShelf } from './block-shelf.ts'
import { ipfsStoresIn } from './ipfs-stores.ts'
import { datastoreStore, levelStore } from './key-value-store.ts'
import { checkRepoFormat, FORMAT_KEY, peerKeyKey, REPO_FORMAT, withChecksum, withoutChecksum } from './layout.ts'
import { RepoBlockstore } from './repo-blockstore.ts'
import type { KeyValueStore, LevelDatabase } from './key-value-store.ts'
import type { OpenDatabase, Tabs } from './repo-location.ts'
import type { PrivateKey } from '@libp2p/interface'
import type { Blockstore } from 'interface-blockstore'
import type { Datastore } from 'interface-datastore'
import { repoLocation } from '#repo-location'

/** The caller's own stores. The library opens them if they need it, and never closes them. */
export type RepoStores =
  | { level: LevelDatabase }
  | { datastore: Datastore, blockstore: Blockstore }

export interface Repo {
  readonly store: KeyValueStore
  readonly blocks: BlockShelf
  readonly datastore: Datastore
  readonly blockstore: Blockstore
  readonly peerKey: PrivateKey
  /** Set if other tabs may have it open too. */
  readonly tabGroup?: string
  /** Set if the stored peer key was damaged, and a new one took its place. */
  readonly damage: DamagedStoreError | undefined
  readonly tabs?: Tabs
  close(): Promise<void>
}

type Stores = OpenDatabase & Pick<Repo, 'datastore' | 'blockstore'>

export function memoryStores (): RepoStores {
  return { datastore: new MemoryDatastore(), blockstore: new MemoryBlockstore() }
}

export async function openRepo (source: string | RepoStores): Promise<Repo> {
  const name = typeof source === 'string' ? source : 'in ipfs.repo'
  let stores: Stores | undefined
  repoLocation.checkPlatform?.()
  try {
    stores = await openStores(source)
    const { store, files = blockFilesIn(store), seat = 0 } = stores
    const blocks = new BlockShelf(store, files, systemClock)
    return { ...stores, ...await identify(store, name, peerKeyKey(seat)), blocks, blockstore: new RepoBlockstore(stores.blockstore, store, blocks) }
  } catch (cause) {
    await stores?.close()
    throw cause instanceof PeerBaseError ? cause : new StoreError(`Could not open the repo ${name}: ${toError(cause).message}`, { cause })
  }
}

async function openStores (source: string | RepoStores): Promise<Stores> {
  if (typeof source === 'string') {
    const database = await repoLocation.open(source)
    return { ...database, ...ipfsStoresIn(database.store) }
  }
  const close = async (): Promise<void> => {}
  if ('level' in source) {
    await source.level.open()
    const store = levelStore(source.level)
    return { store, ...ipfsStoresIn(store), close }
  }
  const { datastore, blockstore } = source
  for (const own of [datastore, blockstore] as Array<{ open?(): unknown }>) {
    await own.open?.()
  }
  return { store: datastoreStore(datastore), datastore, blockstore, close }
}

/** Checks the repo's format, and gives it a peer key if it has none. */
async function identify (store: KeyValueStore, name: string, key: string): Promise<Pick<Repo, 'peerKey' | 'damage'>> {
  const format = await store.get(FORMAT_KEY)
  if (format !== undefined) {
    checkRepoFormat(name, new TextDecoder().decode(format))
  }
  const stored = await store.get(key)
  const sound = stored && withoutChecksum(key, stored)
  if (sound !== undefined) {
    return { peerKey: privateKeyFromProtobuf(sound), damage: undefined }
  }
  const peerKey = await generateKeyPair('Ed25519')
  await store.write(new Map([
    [FORMAT_KEY, new TextEncoder().encode(String(REPO_FORMAT))],
    [key, withChecksum(key, privateKeyToProtobuf(peerKey))]
  ]))
  return { peerKey, damage: stored && new DamagedStoreError(`The peer key of the repo ${name} is damaged, so this peer has a new id`) }
}
