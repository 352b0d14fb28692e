import workerThreads from 'node:worker_threads'
import zlib from 'node:zlib'
import { NetworkError } from '../../errors.ts'

/** Runs `load` with what Helia and libp2p expect of Node 22. On Node 22.15 and later it adds nothing. */
export async function withNode20Support<T> (load: () => Promise<T>): Promise<T> {
  // libp2p uses this for as long as it runs.
  supply(Promise, 'withResolvers', withResolvers)
  // Helia imports undici, which needs these two only to load. Left in place, they would mislead the
  // host's own feature detection.
  const withdrawals = [
    supply(zlib, 'createZstdDecompress', () => { throw new NetworkError('This version of Node has no Zstandard support') }),
    supply(workerThreads, 'markAsUncloneable', () => {})
  ]
  try {
    return await load()
  } finally {
    withdrawals.forEach(withdraw => { withdraw() })
  }
}

/** Adds a property if it is missing, and returns the function that takes it away again. */
function supply (target: object, name: string, value: unknown): () => void {
  if (name in target) {
    return () => {}
  }
  Object.defineProperty(target, name, { value, configurable: true, writable: true })
  return () => { Reflect.deleteProperty(target, name) }
}

function withResolvers<T> (): PromiseWithResolvers<T> {
  const resolvers = {} as PromiseWithResolvers<T>
  resolvers.promise = new Promise<T>((resolve, reject) => { Object.assign(resolvers, { resolve, reject }) })
  return resolvers
}
