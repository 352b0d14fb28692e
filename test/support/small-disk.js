import { spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { appendFile, rm, stat, truncate } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterTest, temporaryDirectory } from './cleanup.js'
import { startProcess } from './process.js'

// Root can mount in a namespace of its own. Another user needs a user namespace too.
const WAYS = [{ make: ['-m'], enter: ['-m'] }, { make: ['-r', '-m'], enter: ['-U', '-m', '--preserve-credentials'] }]

// Mounts a real tmpfs at `path`, for the processes that are started through it. Where that cannot be done, it says so
// and skips `test`.
export async function mountSmallDisk (test, megabytes = 16) {
  const way = WAYS.find(({ make }) => spawnSync('unshare', [...make, 'mount', '-t', 'tmpfs', 'tmpfs', tmpdir()]).status === 0)
  if (way === undefined) {
    // eslint-disable-next-line no-console
    console.log('    A full disk is not tested, because this machine cannot mount a tmpfs with `unshare -m`')
    test.skip()
  }
  const path = await temporaryDirectory()
  const keeper = spawn('unshare', [...way.make, 'sh', '-c', `mount -t tmpfs -o size=${megabytes}m tmpfs "$0" && echo && exec cat`, path])
  afterTest(() => keeper.kill())
  await once(keeper.stdout, 'data')
  const outside = `/proc/${keeper.pid}/root${path}`
  const filler = join(outside, 'filler')
  const nsenter = ['-t', String(keeper.pid), ...way.enter, process.execPath]
  return {
    path,
    // The same directory, as the test's own process can read it.
    outside,
    startProcess: options => startProcess({ ...options, execPath: 'nsenter', execArgv: nsenter }),
    spawnNode: args => spawn('nsenter', [...nsenter, ...args]),

    async fill (spareBytes = 0) {
      const chunk = Buffer.alloc(4 << 20)
      try {
        while (true) {
          await appendFile(filler, chunk)
        }
      } catch (error) {
        if (error.code !== 'ENOSPC') {
          throw error
        }
      }
      await truncate(filler, Math.max(0, (await stat(filler)).size - spareBytes))
    },

    free: () => rm(filler, { force: true })
  }
}
