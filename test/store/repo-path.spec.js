import assert from 'node:assert/strict'
import { cp, mkdir, readdir } from 'node:fs/promises'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { command } from '../../dist/cli/server/pinner-command.js'
import { runHere } from '../cli/commands.js'
import { createApp, idOf } from '../support/apps.js'
import { afterTest, temporaryDirectory } from '../support/cleanup.js'

describe("a repo's path", () => {
  let home, cwd

  beforeEach(async () => {
    [home, cwd] = [await temporaryDirectory(), await temporaryDirectory()]
    const before = { cwd: process.cwd(), env: { ...process.env } }
    process.chdir(cwd)
    process.env.HOME = process.env.USERPROFILE = home
    afterTest(() => {
      process.chdir(before.cwd)
      for (const name of ['HOME', 'USERPROFILE']) {
        delete process.env[name]
      }
      Object.assign(process.env, before.env)
    })
  })

  async function peerIdAt (repo, expectedErrors = []) {
    const app = createApp({ repo })
    await app.start()
    await app.stop()
    assert.deepEqual(app.errors.splice(0).map(({ name }) => name), expectedErrors)
    return idOf(app)
  }

  it('may start with ~, or be a file: URL', async () => {
    const path = join(home, 'my notes')
    const id = await peerIdAt('~/my notes')
    for (const repo of [path, pathToFileURL(path), pathToFileURL(path).href]) {
      assert.equal(await peerIdAt(repo), id)
    }
    assert.deepEqual(await readdir(cwd), [])
    assert.equal(await peerIdAt('file:./here'), await peerIdAt('here'))
    await peerIdAt('~other')
    assert.deepEqual(await readdir(cwd), ['here', '~other'])
  })

  it('is refused if it is a URL that names no local directory', async () => {
    assert.throws(() => createApp({ repo: new URL('https://127.0.0.1/notes') }), { name: 'InvalidOptionError' })
    await assert.rejects(createApp({ repo: 'file:///a%2Fb' }).start(), { name: 'InvalidOptionError', message: /ipfs\.repo/ })
    assert.deepEqual(await readdir(cwd), [])
  })

  it('still finds a repo that was made under the literal name, and says so if that hides another', async () => {
    for (const name of ['~/notes', pathToFileURL(join(home, 'notes')).href]) {
      const id = await peerIdAt(join(cwd, name))
      assert.equal(await peerIdAt(name), id)
    }
    assert.deepEqual(await readdir(home), [])
    await peerIdAt(join(home, 'notes'))
    assert.equal(await peerIdAt('~/notes', ['StoreError']), await peerIdAt(join(cwd, '~/notes')))
  })

  it('means the same in --repo and in the environment', async () => {
    await peerIdAt(join(home, 'notes'))
    await runHere(command, ['--repo', '~/notes', '--list'])
    await runHere(command, ['--list'], { PEER_BASE_REPO: pathToFileURL(join(home, 'notes')).href })
    await assert.rejects(runHere(command, ['--list'], { PEER_BASE_REPO: '~/other' }), /no repo/)
    assert.deepEqual([await readdir(cwd), await readdir(home)], [[], ['notes']])
    await mkdir(join(cwd, '~'))
    await cp(join(home, 'notes'), join(cwd, '~/old'), { recursive: true })
    await runHere(command, ['--repo', '~/old', '--list'])
  })
})
