import assert from 'node:assert/strict'
import { cp } from 'node:fs/promises'
import { join } from 'node:path'
import { createApp } from '../../support/apps.js'
import { temporaryDirectory } from '../../support/cleanup.js'
import { mountSmallDisk } from '../../support/small-disk.js'
import { startRelease } from './peers.js'
import { RELEASES } from './releases.js'

for (const release of RELEASES) {
  describe(`a repo that is shared with ${release.name}`, () => {
    const startIn = (child, repo) => child.run(async (peer, repo) => {
      peer.node = peer.PeerBase('test', { ipfs: { repo, swarm: [] } })
      await peer.node.start()
    }, repo)

    it('is refused to either release while the other holds it', async () => {
      const [repo, child] = [await temporaryDirectory(), await startRelease(release)]
      const app = createApp({ repo })
      await app.start()
      await assert.rejects(startIn(child, repo), { name: 'RepoLockedError' })
      await app.stop()
      await startIn(child, repo)
      await assert.rejects(app.start(), { name: 'RepoLockedError' })
      await child.kill()
      await app.start()
    })

    it('has all that the release saved after a full disk had failed a write', async function () {
      const disk = await mountSmallDisk(this)
      const child = disk.startProcess({ main: new URL('peer-main.js', import.meta.url), args: [release.root] })
      await startIn(child, join(disk.path, 'repo'))
      const save = elements => child.run(async ({ node }, elements) => {
        const set = await node.collaborate('document', 'gset', { saveDebounceMS: 600_000 })
        for (const element of elements) {
          set.shared.add(element)
          await set.save()
        }
      }, elements)
      await save(['first'])
      await disk.fill()
      await assert.rejects(save([Array.from({ length: 5000 }, Math.random).join()]), { name: 'StoreError' })
      await disk.free()
      await save(Array.from({ length: 200 }, (_, index) => index))
      await child.kill()

      const repo = await temporaryDirectory()
      await cp(join(disk.outside, 'repo'), repo, { recursive: true })
      const app = createApp({ repo })
      assert.equal((await app.collaborate('document', 'gset')).shared.size, 202)
      assert.deepEqual(app.errors.splice(0).filter(({ name }) => name !== 'DamagedStoreError'), [])
    })
  })
}
