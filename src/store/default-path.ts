import { ByteWriter } from '../encoding/byte-writer.ts'
import { toHex } from '../encoding/bytes.ts'
import { primitives } from '#primitives'

const MAX_PLAIN_LENGTH = 64
const PLAIN_NAME = /^[a-z0-9_][a-z0-9_-]*$/
const WINDOWS_DEVICE = /^(con|prn|aux|nul|com\d|lpt\d)$/

/**
 * A plain app name is its own directory's name. Any other is reduced to plain characters and followed
 * by a hash, so that it stays one level down and differs from every other, even where case is ignored.
 */
export function defaultRepoPath (appName: string): string {
  if (PLAIN_NAME.test(appName) && !WINDOWS_DEVICE.test(appName) && appName.length <= MAX_PLAIN_LENGTH) {
    return `.peer-base/${appName}`
  }
  const readable = appName.replace(/[^\w-]+/g, '_').slice(0, MAX_PLAIN_LENGTH)
  const digest = primitives.sha256(new ByteWriter().string(appName).finish())
  return `.peer-base/${readable}+${toHex(digest.subarray(0, 8))}`
}
