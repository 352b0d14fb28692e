// The format of LevelDB's write-ahead files (`*.log`) and of its manifest. A file is a row of 32 kB blocks, and an
// entry is cut into fragments so that none crosses a block's end. LevelDB gives up on a whole block at its first fault.
// This reader goes by checksums alone, so it also finds the entries that a torn write has pushed out of line.

const BLOCK_BYTES = 32_768
/** A checksum of four bytes, a length of two and a type of one. */
const HEADER_BYTES = 7
const [WHOLE, FIRST, MIDDLE, LAST] = [1, 2, 3, 4]

const CRC32C = Int32Array.from({ length: 256 }, (_, byte) => {
  for (let bit = 0; bit < 8; bit++) {
    byte = (byte >>> 1) ^ (byte & 1 ? 0x82f63b78 : 0)
  }
  return byte
})

export interface Journal {
  readonly entries: Buffer[]
  /** Whether LevelDB would drop more than an unfinished last entry, which was never acknowledged. */
  readonly isDamaged: boolean
}

export function readJournal (file: Buffer): Journal {
  const entries: Buffer[] = []
  let isDamaged = false
  let parts: Buffer[] | undefined
  for (let at = 0; at + HEADER_BYTES <= file.length;) {
    const room = roomAt(at)
    if (!isFragmentAt(file, at)) {
      const next = nextFragment(file, at)
      const isPadding = file.subarray(at, next).every(byte => byte === 0) && (next === undefined || (room < HEADER_BYTES && next === at + room))
      if (!isPadding && !isDamaged && isCutOffAt(file, at)) {
        // What looks like a fragment inside a cut-off write may be bytes that a peer chose, so it is never taken.
        return { entries, isDamaged: next !== undefined }
      }
      isDamaged ||= !isPadding
      parts = undefined
      at = next ?? file.length
      continue
    }
    const [end, type] = [endOf(file, at), file[at + 6]]
    const begins = type === WHOLE || type === FIRST
    isDamaged ||= end - at > room || begins !== (parts === undefined)
    parts = begins ? [] : parts
    parts?.push(file.subarray(at + HEADER_BYTES, end))
    if (parts !== undefined && (type === WHOLE || type === LAST)) {
      entries.push(parts.length === 1 ? parts[0] : Buffer.concat(parts))
      parts = undefined
    }
    at = end
  }
  return { entries, isDamaged }
}

export function writeJournal (entries: readonly Buffer[]): Buffer {
  const pieces: Buffer[] = []
  let at = 0
  for (const entry of entries) {
    for (let done = 0, begins = true; begins || done < entry.length; begins = false) {
      const padding = roomAt(at) < HEADER_BYTES ? roomAt(at) : 0
      const part = entry.subarray(done, done + roomAt(at + padding) - HEADER_BYTES)
      done += part.length
      const fragment = Buffer.concat([Buffer.alloc(HEADER_BYTES), part])
      fragment.writeUInt16LE(part.length, 4)
      fragment[6] = (begins ? [FIRST, WHOLE] : [MIDDLE, LAST])[Number(done === entry.length)]
      fragment.writeUInt32LE(checksum(fragment, 6, fragment.length))
      pieces.push(Buffer.alloc(padding), fragment)
      at += padding + fragment.length
    }
  }
  return Buffer.concat(pieces)
}

function roomAt (at: number): number {
  return BLOCK_BYTES - at % BLOCK_BYTES
}

function endOf (file: Buffer, at: number): number {
  return at + HEADER_BYTES + file.readUInt16LE(at + 4)
}

function isHeaderAt (file: Buffer, at: number): boolean {
  return file[at + 6] >= WHOLE && file[at + 6] <= LAST && endOf(file, at) - at <= BLOCK_BYTES
}

function isFragmentAt (file: Buffer, at: number): boolean {
  return isHeaderAt(file, at) && endOf(file, at) <= file.length && checksum(file, at + 6, endOf(file, at)) === file.readUInt32LE(at)
}

/** Whether the file ends inside the fragment that starts here, or after this block's padding. */
function isCutOffAt (file: Buffer, at: number): boolean {
  const start = roomAt(at) < HEADER_BYTES ? at + roomAt(at) : at
  return start + HEADER_BYTES > file.length ||
    (isHeaderAt(file, start) && endOf(file, start) > file.length && endOf(file, start) - start <= roomAt(start) &&
      // If the checksum fits what is there, the fragment is whole and its length is damaged.
      checksum(file, start + 6, file.length) !== file.readUInt32LE(start))
}

function nextFragment (file: Buffer, after: number): number | undefined {
  for (let at = after + 1; at + HEADER_BYTES <= file.length; at++) {
    if (isFragmentAt(file, at)) {
      return at
    }
  }
  return undefined
}

/** CRC-32C, rotated and offset as LevelDB stores it. */
function checksum (bytes: Buffer, start: number, end: number): number {
  let crc = -1
  for (let at = start; at < end; at++) {
    crc = CRC32C[(crc ^ bytes[at]) & 0xff] ^ (crc >>> 8)
  }
  crc = ~crc
  return (((crc >>> 15) | (crc << 17)) + 0xa282ead8) >>> 0
}
