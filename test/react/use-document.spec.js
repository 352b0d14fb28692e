/* global app, collection, dial, hooks, opens, probe, renderCalls, shown, states, stopped, until */
import assert from 'node:assert/strict'
import { addressesOf, startPinner } from '../support/apps.js'
import { describeInBrowser } from '../support/browser.js'
import { person, pinnedText } from '../support/people.js'
import { portOf, proxy, spareAddress } from '../support/proxy.js'
import { openPage } from './open-page.js'

describeInBrowser('the React hooks for documents', browser => {
  let pinner, ann, document

  beforeEach(async () => {
    pinner = await startPinner({ swarm: '/ip4/127.0.0.1/tcp/0/ws' })
    ann = person(pinner)
    await ann.profile.set({ name: 'Ann' })
    document = await pinnedText(ann)
  })

  // `probe` renders a component for each entry, in StrictMode, with new option and URL objects at every render.
  async function visit (bootstrap = [pinner.address]) {
    const page = await openPage(browser)
    await page.evaluate(bootstrap => {
      window.start(bootstrap)
      const { open } = app
      Object.assign(window, { opens: [], states: [] })
      app.open = (...args) => opens[opens.push(open(...args)) - 1]
      window.probe = (links, options) => renderCalls(Object.fromEntries(Object.entries(links).map(([id, link]) => [id, () => {
        const result = hooks.useDocument(link instanceof URL ? new URL(link) : link, { ...options })
        const { state, document } = result
        states.push(state)
        return {
          ...result,
          title: document?.title,
          readOnly: document?.readOnly,
          value: hooks.useValue(document),
          members: hooks.useMembers(document).map(({ profile, access }) => `${profile?.name} ${access}`).join(),
          presence: hooks.usePresence(document),
          peers: hooks.usePeers(document),
          status: hooks.useSyncStatus(document)
        }
      }])), { strict: true })
    }, bootstrap)
    return page
  }

  it('wait for a link, open it once, follow the document, and leave nothing open', async () => {
    const page = await visit()
    assert.deepEqual(await page.evaluate(async link => {
      probe({ a: null, b: undefined })
      const waiting = [shown.a.state, shown.b.state, shown.a.members, opens.length]
      probe({ a: new URL(`https://example.com/#${link}`) })
      await until(() => shown.a.state === 'ready')
      return [waiting, shown.a.value, shown.a.title]
    }, document.link('write')), [['loading', 'loading', '', 0], 'Hello', 'Notes'])
    await page.evaluate(() => app.profile.set({ name: 'Bob' }).then(() => until(() => shown.a.members === 'Bob write,Ann owner')))
    document.setTitle('Plan')
    document.presence.set('here')
    await page.evaluate(() => until(() => shown.a.title === 'Plan' && [...shown.a.presence.values()].includes('here') && shown.a.peers.size === 3 && shown.a.status.synced))
    assert.deepEqual(await page.evaluate(async () => {
      const once = opens.length
      // StrictMode opens this twice.
      probe({ b: shown.a.document.id })
      await until(() => shown.b.state === 'ready')
      probe({ c: shown.b.document.id })
      probe({})
      const handles = (await Promise.allSettled(opens)).flatMap(({ value }) => value ?? [])
      return [once, handles.filter(handle => !handle.stopping || handle.eventNames().length > 0).length, app.eventNames()]
    }), [1, 0, []])
  })

  it('never show the document of an earlier link, and say why one does not open', async () => {
    const [other, lost] = [await pinnedText(ann, 'Other'), await person().create('text')]
    const page = await visit()
    assert.deepEqual(await page.evaluate(async ([first, second, lost]) => {
      const seen = []
      for (const [link, options] of [[first], [second, { localOnly: true }], [second], [lost], [first.slice(0, -3)], [first, { public: true }]]) {
        probe({ a: link }, options)
        const atOnce = shown.a.state
        await until(() => shown.a.state !== 'loading')
        seen.push(`${atOnce} ${shown.a.state} ${shown.a.value ?? shown.a.error.name}`)
      }
      return seen
    }, [document, other, lost].map(({ link }) => link('read'))), [
      'loading ready Hello', 'loading not-found NotFoundError', 'loading ready Other',
      'loading not-found NotFoundError', 'loading not-found InvalidKeysError', 'loading offline InvalidOptionError'
    ])
  })

  it('are offline until a connection comes', async () => {
    const page = await visit([])
    assert.deepEqual(await page.evaluate(async ([link, address]) => {
      probe({ a: link })
      await until(() => shown.a.state === 'offline')
      const { name } = shown.a.error
      states.length = 0
      await dial(address)
      await until(() => shown.a.value === 'Hello')
      return [name, states.includes('loading')]
    }, [document.link('read'), (await addressesOf(pinner))[0]]), ['UnavailableError', false])
  })

  it('are offline until the pinner that the app names is back', async () => {
    const address = await spareAddress()
    const page = await visit([`${address}/ws`])
    await page.evaluate(async link => {
      probe({ a: link })
      await until(() => shown.a.state === 'offline')
    }, document.link('read'))
    await proxy(pinner.address, undefined, undefined, portOf(address))
    await page.evaluate(() => until(() => shown.a.value === 'Hello'))
    // The browser logs each dial that is refused.
    page.errors = page.errors.filter(message => !message.includes('ERR_CONNECTION_REFUSED'))
  })

  it('follow a change of access, and a removal with or without a local copy', async () => {
    const [link, unseen] = [document.link('write'), await pinnedText(ann)]
    const closed = unseen.link('read')
    await unseen.rotateKeys({ keep: {} })
    await unseen.replication.whenPinned()
    const page = await visit()
    const id = await page.evaluate(async link => {
      probe({ a: link })
      await until(() => shown.a.readOnly === false && shown.a.status.pinned > 0)
      return app.identity.id
    }, link)
    await document.members.setAccess(id, 'read')
    await page.evaluate(() => until(() => shown.a.readOnly && shown.a.state === 'ready'))
    await document.members.remove(id)
    assert.deepEqual(await page.evaluate(async ([link, closed]) => {
      await until(() => shown.a.state === 'revoked')
      probe({ b: link, c: closed })
      await until(() => shown.b.state !== 'loading' && shown.c.state !== 'loading')
      return [shown.a, shown.b, shown.c].map(({ state, value, error }) => `${state} ${value ?? error.name}`)
    }, [link, closed]), ['revoked Hello', 'revoked Hello', 'revoked AccessRevokedError'])
  })

  it('open again after signing in and out', async () => {
    const page = await visit()
    assert.deepEqual(await page.evaluate(async ([id, link, phrase]) => {
      probe({ a: id, b: link })
      await until(() => shown.b.state === 'ready')
      const before = shown.b.document
      await app.signIn(phrase)
      await until(() => shown.a.document?.access === 'owner' && shown.b.document !== before && shown.b.members.startsWith('Ann'))
      probe({ a: id })
      await app.signOut({ force: true })
      await until(() => shown.a.state === 'not-found')
      return [before.stopping, app.library.list()]
    }, [document.id, (await pinnedText(ann)).link('read'), await ann.identity.recoveryPhrase()]), [true, []])
  })

  it('replace a handle that is stopped, but not once the app is', async () => {
    const page = await visit()
    assert.deepEqual(await page.evaluate(async link => {
      probe({ a: link })
      await until(() => shown.a.state === 'ready')
      const first = shown.a.document
      await first.stop()
      await until(() => shown.a.state === 'ready' && shown.a.document !== first)
      const count = opens.length
      await app.stop()
      await until(() => shown.a.error)
      return [shown.a.state, shown.a.error.name, opens.length - count, app.peerCountGuess()]
    }, document.link('write')), ['offline', 'StoppedError', 0, 0])
  })

  it('start the app for the library, and follow its entries', async () => {
    const page = await visit()
    await page.evaluate(async link => {
      renderCalls({ titles: () => hooks.useLibrary().map(({ title }) => title).join() }, { strict: true })
      await until(() => app.peerCountGuess() > 0)
      const opened = await app.open(link)
      await until(() => shown.titles === 'Notes')
      opened.setTitle('Plan')
      await until(() => shown.titles === 'Plan')
      await app.library.forget(opened.id)
      await until(() => shown.titles === '')
    }, document.link('write'))
  })

  it('see the last entry go from a library that was filled before they listened', async () => {
    const page = await visit()
    assert.equal(await page.evaluate(async () => {
      const made = await app.create('text')
      await made.stop()
      renderCalls({ count: () => hooks.useLibrary().length })
      await app.library.forget(made.id)
      await app.stop()
      return shown.count
    }), 0)
  })

  it('show paths, queries and subs through two handles, one of which outlasts the other', async () => {
    const page = await visit()
    await page.evaluate(async () => {
      const made = await app.create('json', { initial: { name: 'a', tasks: {} } })
      const reader = await app.open(made.link('read'))
      const tasks = collection(reader, ['tasks'])
      renderCalls({
        name: () => hooks.useValue(reader, ['name']),
        rows: () => hooks.useQuery(tasks, { where: { done: false } }).length,
        sub: () => hooks.useValue(hooks.useSub(hooks.useDocument(made.id).document, 'notes', 'text').collaboration)
      }, { strict: true })
      made.shared.set(['name'], 'b')
      collection(made, ['tasks']).insert({ done: false })
      ;(await made.sub('notes', 'text')).shared.insertAt(0, 'sub')
      await until(() => shown.name === 'b' && shown.rows === 1 && shown.sub === 'sub')
      await Promise.all([stopped(made), made.stop()])
      collection(await app.open(made.id), ['tasks']).insert({ done: false })
      await until(() => shown.rows === 2)
    })
  })
})
