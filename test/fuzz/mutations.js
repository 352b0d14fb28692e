import { ByteWriter } from '../../dist/encoding/byte-writer.js'
import { concatBytes } from '../../dist/encoding/bytes.js'

const EDGE_BYTES = [0, 1, 2, 0x7f, 0x80, 0xfe, 0xff]
const EDGE_NUMBERS = [2 ** 7, 2 ** 14, 2 ** 16, 2 ** 24, 2 ** 28, 2 ** 29, 2 ** 31, 2 ** 32, 2 ** 40, 2 ** 50, 2 ** 52, 2 ** 53 - 2]
const EDGE_FLOATS = [NaN, Infinity, -Infinity, -0, Number.MAX_VALUE, Number.MIN_VALUE]

function spliced (bytes, at, deleteCount, inserted = []) {
  return concatBytes([bytes.subarray(0, at), Uint8Array.from(inserted), bytes.subarray(at + deleteCount)])
}

// Each takes the bytes, a place in them, the randomness, and another valid encoding.
const MUTATIONS = [
  (bytes, at, random) => spliced(bytes, at, 1, [bytes[at] ^ (1 << random.integer(0, 7))]),
  (bytes, at, random) => spliced(bytes, at, 1, [bytes[at] + random.pick([-2, -1, 1, 2])]),
  (bytes, at, random) => spliced(bytes, at, 1, [random.pick(EDGE_BYTES)]),
  (bytes, at, random) => spliced(bytes, at, 1, [random.integer(0, 20)]),
  // A length or a count that claims far more than is there.
  (bytes, at, random) => spliced(bytes, at, 1, new ByteWriter().uint(random.pick(EDGE_NUMBERS) + random.integer(-1, 1)).finish()),
  (bytes, at, random) => spliced(bytes, at, 8, new Uint8Array(Float64Array.of(random.pick(EDGE_FLOATS)).buffer)),
  (bytes, at, random) => spliced(bytes, at, random.integer(0, 8), random.bytes(random.integer(0, 8))),
  (bytes, at, random) => spliced(bytes, at, random.integer(1, 20)),
  (bytes, at) => bytes.slice(0, at),
  // A run of repeats makes long lists, and nesting deep enough to overflow a stack.
  (bytes, at, random) => {
    const piece = bytes.subarray(at, at + random.integer(1, random.pick([4, 40])))
    return spliced(bytes, at, 0, Buffer.alloc(piece.length * (random.chance(0.05) ? 10_000 : random.integer(1, 3)), piece.length > 0 ? piece : 0))
  },
  (bytes, at, random, other) => spliced(bytes, at, bytes.length, other.subarray(random.integer(0, other.length)))
]

// Random bytes, or `sample` after one mutation or several.
export function damage (random, sample, other) {
  if (random.chance(0.1)) {
    return random.bytes(random.integer(0, random.pick([4, 40, 400])))
  }
  let bytes = sample
  do {
    // Most of a long encoding is opaque, and its structure is at the front.
    const at = random.integer(0, random.chance(0.5) ? bytes.length : Math.min(bytes.length, 160))
    bytes = random.pick(MUTATIONS)(bytes, at, random, other)
  } while (random.chance(0.4))
  return bytes
}
