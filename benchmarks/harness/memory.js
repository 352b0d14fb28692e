import { setImmediate } from 'node:timers/promises'

// Array buffers are counted, in `external`, so keeping data in typed arrays hides nothing. So is the
// machine code compiled on the way. LevelDB's native memory is not.
export async function retainedBytes () {
  // A buffer is released some time after the collection that finds it dead.
  for (let pass = 0; pass < 3; pass++) {
    await setImmediate()
    globalThis.gc()
  }
  const { heapUsed, external } = process.memoryUsage()
  return heapUsed + external
}
