import assert from 'node:assert/strict'
import { MemoryBlockstore } from 'blockstore-core'
import { MemoryDatastore } from 'datastore-core'
import { Key } from 'interface-datastore'
import { createTeam, isolate, keep, untilAllRead } from '../../support/team.js'
import { until } from '../../support/until.js'

const sorted = text => [...text].sort().join('')

// A repo that keeps, after each batch, a copy of what a crash at that moment would leave. It can be made to fail.
function recordingRepo (entries = []) {
  const datastore = new MemoryDatastore()
  const repo = { datastore, blockstore: new MemoryBlockstore(), crashes: [], isFull: false }
  const batch = datastore.batch.bind(datastore)
  entries.forEach(([key, value]) => datastore.put(new Key(key), value))
  datastore.batch = () => {
    const inner = batch()
    const commit = async () => {
      assert.ok(!repo.isFull, 'No space left on device')
      await inner.commit()
      repo.crashes.push([...datastore.data])
    }
    return { ...inner, commit }
  }
  return repo
}

describe('a rotation', () => {
  it('loses nothing in a crash at any step, at the owner or at a kept writer', async () => {
    const team = await createTeam()
    const repos = [recordingRepo(), recordingRepo()]
    const people = await Promise.all(['owner', 'write'].map((link, index) => team.add(link, { repo: repos[index] })))
    const [ann, bob] = people
    ann.type('s')
    await untilAllRead(people, 's')
    const reconnect = await isolate(bob)
    for (const [index, person] of people.entries()) {
      person.type('ab'[index])
      await person.document.save()
      repos[index].crashes.splice(0, repos[index].crashes.length - 1)
    }
    const keys = await ann.document.rotateKeys(keep({ write: [bob] }))
    await ann.pinned()
    await ann.leave()
    reconnect()
    await until(() => sorted(bob.text()) === 'abs')
    // Opening again is the last step: it deletes the old log.
    for (const person of people) {
      await person.leave()
      await person.open()
      await person.leave()
    }

    for (const [index, { crashes }] of repos.entries()) {
      assert.ok(crashes.length >= 4, `only ${crashes.length} steps`)
      assert.equal(new Set(crashes.at(-1).flatMap(([key]) => /^\/peer-base\/log\/(\w+)/.exec(key)?.[1] ?? [])).size, 1)
      for (const entries of crashes) {
        const survivor = await team.add(['owner', 'write'][index], { repo: recordingRepo(entries), bootstrap: [] })
        assert.match(sorted(survivor.text()), [/^ab?s$/, /^a?bs$/][index])
        await survivor.app.ipfs.libp2p.dial(team.pinner.ipfs.libp2p.getMultiaddrs())
        await until(() => sorted(survivor.text()) === 'abs' && survivor.document.keys.read.equals(keys.read))
        assert.equal(survivor.document.access, ['owner', 'write'][index])
        await survivor.leave()
      }
    }
  })

  it('does not happen if the owner cannot save it, and is followed by one who cannot', async () => {
    const team = await createTeam()
    const repos = [recordingRepo(), recordingRepo()]
    const [ann, bob] = await Promise.all(['owner', 'write'].map((link, index) => team.add(link, { repo: repos[index] })))
    repos.forEach(repo => { repo.isFull = true })
    await assert.rejects(ann.document.rotateKeys(keep({ write: [bob] })), { name: 'StoreError', message: /keys have not changed/ })
    assert.ok(ann.document.keys.owner.equals(team.keys.owner.owner))
    repos[0].isFull = false
    bob.type('kept')
    await ann.document.rotateKeys(keep({ write: [bob] }))
    await until(() => bob.heard.newKeys.length === 1 && ann.text() === 'kept')
    await Promise.all([ann.leave(), team.pinner.stop()])
    await assert.rejects(bob.document.stop(), { name: 'StoreError' })
    repos[1].isFull = false
    await bob.open()
    assert.equal(bob.text(), 'kept')
    await bob.leave()
    await bob.open()
    assert.deepEqual([bob.text(), bob.document.keys.read.equals(ann.heard.newKeys[0].read)], ['kept', true])
    assert.ok([ann, bob].flatMap(({ app }) => app.errors.splice(0)).every(({ name }) => name === 'StoreError'))
  })
})
