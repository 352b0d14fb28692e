import { asyncIterableReader, createDecoder } from '@ipld/car/decoder'
import * as dagCbor from '@ipld/dag-cbor'
import { ByteWriter } from '../encoding/byte-writer.ts'
import { InvalidBackupError, InvalidDataError, toError } from '../errors.ts'
import { checkBlock, MAX_BLOCK_BYTES } from '../log/block.ts'
import type { Block } from '../log/block.ts'
import type { CID } from 'multiformats/cid'

/** Room for the roots of a pinner with a million collaborations. */
const MAX_HEADER_BYTES = 64 * 1024 * 1024

/** A CAR file, version 1. */
export async function * writeCar (roots: readonly CID[], blocks: AsyncIterable<Block>): AsyncGenerator<Uint8Array> {
  yield new ByteWriter().bytes(dagCbor.encode({ roots, version: 1 })).finish()
  for await (const { cid, bytes } of blocks) {
    yield new ByteWriter().uint(cid.bytes.length + bytes.length).raw(cid.bytes).finish()
    yield bytes
  }
}

/**
 * Gives `take` each block of a CAR file, checked against its CID, and resolves to the roots.
 * A file that ends between two blocks passes: only its DAG shows that.
 */
export async function readCar (source: AsyncIterable<Uint8Array>, take: (block: Block) => Promise<void>): Promise<CID[]> {
  let failure: { error: unknown } | undefined
  const failed = (error: unknown): never => {
    failure = { error }
    throw error
  }
  // What the source or `take` throws is no fault of the file's.
  const chunks = (async function * () {
    try {
      yield * source
    } catch (error) {
      failed(error)
    }
  })()
  const reader = asyncIterableReader(chunks)
  const exactly = reader.exactly.bind(reader)
  let limit = MAX_HEADER_BYTES
  // The library would gather whatever length a file states.
  reader.exactly = async (length, seek) => length > limit ? Promise.reject(new Error(`It states a length of ${length} bytes`)) : exactly(length, seek)
  const decoder = createDecoder(reader)
  try {
    const { roots } = await decoder.header()
    limit = MAX_BLOCK_BYTES
    for await (const { cid, bytes } of decoder.blocks()) {
      const block = checkBlock(cid as CID, bytes)
      if (block === undefined) {
        throw new Error('A block does not match its CID, or is of a kind that no backup holds')
      }
      await take(block).catch(failed)
    }
    return roots as CID[]
  } catch (cause) {
    throw failure === undefined
      ? backupError(limit === MAX_HEADER_BYTES ? 'the file is not in the CAR format, or is cut off at its start' : `the file is cut off or damaged. ${toError(cause).message}`, cause)
      : failure.error
  } finally {
    await chunks.return().catch(() => {})
  }
}

export function backupError (why: string, cause?: unknown): InvalidBackupError {
  return new InvalidBackupError(`Nothing was imported, because ${why}`, cause === undefined ? {} : { cause })
}

/** Runs a step of reading a file's DAG, and turns a fault in the data into the file's refusal. */
export async function refuseBackupOnError<T> (step: () => Promise<T>): Promise<T> {
  return step().catch((cause: unknown) => {
    const isOfData = cause instanceof InvalidDataError && !(cause instanceof InvalidBackupError)
    throw isOfData ? backupError(`the file is not a sound peer-base backup. ${cause.message}`, cause) : cause
  })
}
