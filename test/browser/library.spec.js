/* global PeerBase, app, board */
import assert from 'node:assert/strict'
import { startPinner } from '../support/apps.js'
import { describeInBrowser } from '../support/browser.js'
import { afterTest } from '../support/cleanup.js'
import { until } from '../support/until.js'
import { servePage } from '../support/web.js'
import { entry } from './tabs.js'

describeInBrowser('links and the library in a browser', ({ newProfile }) => {
  let site, pinner

  beforeEach(async () => {
    site ??= await servePage(entry)
    pinner = await startPinner({ swarm: '/ip4/127.0.0.1/tcp/0/ws' })
  })

  // A tab with an `app` that has not been started. An error that reaches it fails the test.
  async function openTab (profile) {
    const page = await profile.newPage()
    const errors = []
    page.on('pageerror', error => errors.push(error)).on('console', message => message.text().startsWith('peer-base') && errors.push(message.text()))
    afterTest(() => assert.deepEqual(errors, []))
    await page.goto(site)
    await page.evaluate(bootstrap => { window.app = PeerBase('test', { ipfs: { bootstrap } }) }, pinner.address)
    return page
  }

  async function inTab (profile, task, input) {
    const page = await openTab(profile)
    return page.evaluate(task, input).finally(() => page.close())
  }

  const titlesIn = page => page.evaluate(() => app.library.list().map(({ title }) => title).sort().join())

  it('invite, sign in from the phrase and remove, with no two ever online together, and work with the pinner down', async () => {
    const [laptop, phone, bob, carol] = [await newProfile(), await newProfile(), await newProfile(), await newProfile()]
    const { phrase, links } = await inTab(laptop, async () => {
      const board = await app.create('json', { title: 'Plan', initial: { news: 'old' } })
      const invitations = [await board.members.invite({ access: 'read' }), await board.members.invite({ access: 'write' })]
      await board.replication.whenPinned()
      return { phrase: await app.identity.recoveryPhrase(), links: invitations.map(({ link }) => `https://example.com/#${link}`) }
    })
    await laptop.close()
    for (const [profile, name, link] of [[bob, 'Bob', links[0]], [carol, 'Carol', links[1]]]) {
      await inTab(profile, async ([name, link]) => {
        await app.profile.set({ name })
        await (await app.open(link)).replication.whenPinned()
      }, [name, link])
    }
    await inTab(phone, async phrase => {
      await app.signIn(phrase)
      const board = await app.open(app.library.list()[0].id)
      await board.members.sync()
      await board.members.remove(board.members.list().find(({ profile }) => profile?.name === 'Bob').id)
      board.shared.set(['news'], 'new')
      await board.replication.whenPinned()
    }, phrase)
    for (const profile of [carol, bob]) {
      await inTab(profile, async () => {
        await app.library.sync()
        await app.stop()
      })
    }

    await pinner.stop()
    const look = async () => {
      await app.start()
      const [{ id, title, access }] = app.library.list()
      return [title, access, (await app.open(id)).shared.value().news]
    }
    assert.deepEqual([await inTab(phone, look), await inTab(carol, look), await inTab(bob, look)], [['Plan', 'owner', 'new'], ['Plan', 'write', 'new'], ['Plan', 'none', 'old']])
  })

  it("open a local copy while the network's code has not come", async () => {
    const profile = await newProfile()
    const id = await inTab(profile, async () => (await app.create('json', { initial: { a: 1 } })).id)
    const held = []
    await profile.route('**/ipfs-network*', route => held.push(route))
    const page = await openTab(profile)
    assert.deepEqual(await page.evaluate(async id => (window.board = await app.open(id)).shared.value(), id), { a: 1 })
    await until(() => held.length > 0)
    await held[0].continue()
    await page.evaluate(() => board.replication.whenPinned())
  })

  it('have other tabs follow a sign-in and a sign-out, for which another tab is no replica', async () => {
    const phrase = await inTab(await newProfile(), async () => {
      await (await app.create('text', { title: 'At home' })).replication.whenPinned()
      return app.identity.recoveryPhrase()
    })
    const profile = await newProfile()
    const tabs = [await openTab(profile), await openTab(profile)]
    const link = await tabs[1].evaluate(async () => (window.board = await app.create('text', { title: 'In a tab' })).link('write'))
    await tabs[0].evaluate(phrase => app.signIn(phrase), phrase)
    await until(async () => await titlesIn(tabs[0]) === 'At home,In a tab' && await titlesIn(tabs[1]) === 'At home,In a tab')
    assert.equal(await tabs[1].evaluate(() => app.identity.recoveryPhrase()), phrase)

    await pinner.stop()
    await tabs[1].evaluate(() => board.shared.insertAt(0, 'only here'))
    await tabs[0].evaluate(async link => { window.board = await app.open(link) }, link)
    await until(() => tabs[0].evaluate(() => board.shared.value() === 'only here' && board.status().synced))
    assert.equal(await tabs[0].evaluate(() => app.signOut().catch(({ name }) => name)), 'UnsyncedError')
    const id = await tabs[0].evaluate(() => app.signOut({ force: true }).then(() => app.identity.id))
    await until(() => tabs[1].evaluate(id => app.identity.id === id && board.stopping, id))
    assert.deepEqual([await titlesIn(tabs[1]), await inTab(profile, link => app.open(link, { localOnly: true }).catch(({ name }) => name), link)], ['', 'NotFoundError'])
  })

  it('keep the keys of an open document when the site is cleared under it', async () => {
    const profile = await newProfile()
    await pinner.stop()
    const page = await openTab(profile)
    const id = await page.evaluate(async () => (window.board = await app.create('text', { title: 'Notes' })).id)
    await (await profile.newCDPSession(page)).send('Storage.clearDataForOrigin', { origin: new URL(site).origin, storageTypes: 'indexeddb' })
    await page.evaluate(async () => {
      board.shared.insertAt(0, 'after')
      await board.save()
      await app.stop()
    })
    assert.equal(await inTab(profile, id => app.read(id, { localOnly: true }), id), 'after')
  })
})
