import assert from 'node:assert/strict'
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { readdir } from 'node:fs/promises'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { visit } from '../support/apps.js'
import { afterTest } from '../support/cleanup.js'
import { mountSmallDisk } from '../support/small-disk.js'
import { until } from '../support/until.js'

describe('a disk that is really full', () => {
  let disk, member

  beforeEach(async function () {
    disk = await mountSmallDisk(this)
  })

  // A member in another process. `open()` there opens a set in a directory, or in a database of the caller's own.
  async function startMember (kind = 'directory') {
    member = disk.startProcess()
    await member.run(async (here, [path, kind]) => {
      const { Level } = await here.load('level')
      const { randomBytes } = await here.load('node:crypto')
      here.noise = length => randomBytes(length).toString('latin1')
      here.random = randomBytes
      here.open = async () => {
        await here.app?.stop()
        await here.level?.close()
        here.level = kind === 'directory' ? undefined : new Level(path)
        await here.level?.open()
        const repo = kind === 'directory' ? path : { level: kind === 'level' ? here.level : here.level.sublevel('part') }
        here.app = here.PeerBase('test', { ipfs: { repo, swarm: [] } }).on('error', ({ name }) => here.errors.push(name))
        here.set = await here.app.collaborate('document', 'gset', { saveDebounceMS: 600_000 })
        here.set.on('error', () => {})
        return here.set.shared.size
      }
      here.save = async element => {
        here.set.shared.add(element)
        return here.set.save().then(() => 'saved', ({ name }) => name)
      }
      here.errors = []
      await here.open()
    }, [join(disk.path, 'repo'), kind])
  }

  const saveLarge = () => member.run(({ save, noise }) => save(noise(50_000)))
  const reopen = () => member.run(async ({ open, errors }) => [await open(), errors])

  Object.entries({ directory: 'a directory', level: "the caller's own database" }).forEach(([kind, title]) => {
    it(`keeps all that is saved in ${title} after a write has failed`, async () => {
      await startMember(kind)
      await member.run(({ save }) => save('first'))
      await disk.fill()
      assert.equal(await saveLarge(), 'StoreError')
      await disk.free()
      assert.deepEqual(await member.run(async ({ save }) => {
        const outcomes = new Set()
        for (let count = 0; count < 200; count++) {
          outcomes.add(await save(count))
        }
        return [...outcomes]
      }), ['saved'])
      assert.deepEqual(await reopen(), [202, []])
    })
  })

  Object.entries({ directory: 'a directory', sublevel: 'a sublevel' }).forEach(([kind, title]) => {
    it(`goes on reading ${title} after a background flush has failed, and saves once there is room`, async () => {
      await startMember(kind)
      // There is room for LevelDB's journal of 4 MB, and not for the table that it makes of it.
      await disk.fill(6_000_000)
      const written = await member.run(async ({ app, load, random, save }) => {
        const { Key } = await load('interface-datastore')
        await save('first')
        for (let count = 0; ; count++) {
          if (!await app.ipfs.datastore.put(new Key(`/${count}`), random(100_000)).catch(() => false)) {
            return count
          }
        }
      })
      assert.ok(written > 40)
      const read = () => member.run(async ({ app, load }, count) => {
        const { Key } = await load('interface-datastore')
        return (await Promise.all(Array.from({ length: count }, (_, index) => app.ipfs.datastore.get(new Key(`/${index}`))))).length
      }, written)
      await disk.fill()
      assert.deepEqual([await saveLarge(), await read()], ['StoreError', written])
      await disk.free()
      // This save has to reopen the database, and reads keep coming meanwhile.
      assert.equal(await member.run(async ({ app, load, save }) => {
        const { Key } = await load('interface-datastore')
        const saving = save('last')
        let outcome
        while (outcome === undefined) {
          await app.ipfs.datastore.get(new Key('/0'))
          outcome = await Promise.race([saving, undefined])
        }
        return outcome
      }), 'saved')
      assert.deepEqual([await reopen(), await read()], [[3, []], written])
    })
  })

  it('acknowledges no write that was queued behind a torn one, unless it is kept', async () => {
    await startMember()
    await disk.fill(20_000)
    const missing = await member.run(async (here, filler) => {
      const { Key } = await here.load('interface-datastore')
      const { rm } = await here.load('node:fs/promises')
      const put = (name, length) => here.app.ipfs.datastore.put(new Key(name), here.random(length)).then(() => [name], () => [])
      const writes = [put('/torn', 200_000), rm(filler).then(() => [])]
      for (let count = 0; count < 100; count++) {
        writes.push(put(`/${count}`, 1000))
        await new Promise(setImmediate)
      }
      const acknowledged = [...(await Promise.all(writes)).flat(), ...await put('/last', 1000)]
      await here.open()
      const kept = await Promise.all(acknowledged.map(name => here.app.ipfs.datastore.has(new Key(name))))
      return [acknowledged.at(-1), acknowledged.filter((_, index) => !kept[index])]
    }, join(disk.path, 'filler'))
    assert.deepEqual(missing, ['/last', []])
  })

  it('refuses to open while it is full, leaves no half-written block, and has everything afterwards', async () => {
    await startMember()
    await saveLarge()
    await disk.fill(100_000)
    await assert.rejects(member.run(({ set, random }) => set.attachments.add(random(500_000))), { name: 'StoreError' })
    assert.deepEqual((await readdir(disk.outside, { recursive: true })).filter(name => name.endsWith('.part')), [])
    await member.run(({ app }) => app.stop())
    await disk.fill()
    await assert.rejects(reopen(), { name: 'StoreError', message: /no space left/i })
    await assert.rejects(member.run(({ PeerBase }, repo) => PeerBase('test', { ipfs: { repo } }).start(), join(disk.path, 'new')), { name: 'StoreError' })
    await disk.free()
    assert.deepEqual(await reopen(), [1, []])
    await member.run(({ PeerBase }, repo) => PeerBase('test', { ipfs: { repo } }).start(), join(disk.path, 'new'))
  })

  it("fails a pinner's /health, which recovers with nobody writing", async () => {
    const program = fileURLToPath(new URL('../../bin/pinner.js', import.meta.url))
    const pinner = disk.spawnNode([program, 'test', '--repo', join(disk.path, 'repo'), '--listen', '/ip4/127.0.0.1/tcp/0', '--host', '127.0.0.1', '--port', '0'])
    afterTest(() => pinner.kill('SIGKILL'))
    let log = ''
    pinner.stderr.on('data', text => { log += text })
    const address = String((await once(pinner.stdout, 'data'))[0]).trim()
    await until(() => /http:\S+\n/.test(log))
    const health = () => fetch(`${/http:\S+/.exec(log)[0]}health`)
    assert.equal((await health()).status, 200)

    await disk.fill()
    const idle = await health()
    assert.equal(idle.status, 503)
    assert.match((await idle.json()).error, /no space left/i)

    // This is room for a small write, and not for the one that the pinner has to make.
    await disk.free()
    await disk.fill(250_000)
    const writer = await visit({ address })
    writer.shared.insertAt(0, randomBytes(600_000).toString('base64'))
    await until(() => /no space left/i.test(log))
    await writer.app.stop()
    assert.equal((await health()).status, 503)
    await disk.free()
    assert.equal((await health()).status, 200)
  })
})
