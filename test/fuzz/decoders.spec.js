import assert from 'node:assert/strict'
import { execFile } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { afterTest } from '../support/cleanup.js'
import { scaled } from '../support/scale.js'

const INPUTS = scaled(300, 10_000)
const HEAP_MB = 64
// Buffers are outside the heap, so its cap does not cover them.
const RESIDENT_MB = 384
const SCRIPT = fileURLToPath(new URL('run.js', import.meta.url))

describe('the sequence decoder', () => {
  it('refuses a count of runs that its input cannot hold before it builds them', async () => {
    // This seed makes 320 kB of input behind such a count.
    const { stdout } = await promisify(execFile)(process.execPath, [`--max-old-space-size=${HEAP_MB}`, SCRIPT, '1797738456758', '10000', 'rga states'])
    assert.deepEqual(JSON.parse(stdout).faults, [])
  })
})

describe('every decoder', () => {
  it(`gives only named errors for ${INPUTS} damaged or random inputs, in a heap of ${HEAP_MB} MB, at scale`, async function () {
    this.timeout(600_000)
    const seed = process.env.SEED ?? String(scaled(1, Date.now()))
    const args = [`--max-old-space-size=${HEAP_MB}`, SCRIPT, seed, String(INPUTS)]
    const running = promisify(execFile)(process.execPath, args)
    afterTest(() => running.child.kill('SIGKILL'))
    const { stdout } = await running.catch(error => assert.fail(`With SEED=${seed} the process died after:\n${error.stdout}${error.stderr}`))
    const results = stdout.trim().split('\n').map(line => JSON.parse(line))
    const failures = results.filter(({ faults, peakMB }) => faults.length > 0 || peakMB > RESIDENT_MB)
    assert.ok(results.length > 60)
    assert.deepEqual(failures, [], `With SEED=${seed}: ${JSON.stringify(failures, undefined, 2)}`)
  })
})
