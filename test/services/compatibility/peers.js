import assert from 'node:assert/strict'
import { isDeepStrictEqual } from 'node:util'
import { TYPES } from '../../fixtures/contents.js'
import { afterTest, temporaryDirectory } from '../../support/cleanup.js'
import { startProcess } from '../../support/process.js'
import { until } from '../../support/until.js'

export const LOOPBACK = '/ip4/127.0.0.1/tcp/0/ws'

// A process of `release` that runs peer-main.js in `cwd`.
export async function startRelease (release, cwd) {
  cwd ??= await temporaryDirectory()
  return { cwd, ...startProcess({ main: new URL('peer-main.js', import.meta.url), args: [release.root], cwd, serialization: 'advanced' }) }
}

// A member, which listens on nothing unless it is given `swarm`. An error that it reports fails the test.
export async function startMember (release, { cwd, ...options } = {}) {
  const child = await startRelease(release, cwd)
  let isAlive = true
  const member = {
    ...child,
    ...await child.run((peer, options) => peer.start(options), options),
    open: keys => child.run((peer, keys) => peer.open(keys), keys),
    edit: step => child.run((peer, step) => peer.edit(step), step),
    put: key => child.run(({ root }, key) => { root.shared.put(key, true) }, key),
    makeSnapshot: () => child.run(peer => peer.makeSnapshot()),
    pinned: () => child.run(({ root }) => root.replication.whenPinned()),
    state: () => child.run(peer => peer.state()),
    contents: () => child.run(async peer => ({ state: peer.state(), blobs: await peer.blobs() })),
    rotate: keep => child.run(async ({ PeerBase, root }, keep) => PeerBase.keys.uriEncode(await root.rotateKeys({ keep })), keep),
    stop: () => child.run(({ node }) => node.stop()),
    async kill () {
      if (isAlive) {
        isAlive = false
        assert.deepEqual(await child.run(({ errors }) => errors), [], `the errors of ${release.name}`)
        await child.kill()
      }
    }
  }
  afterTest(member.kill)
  return member
}

export function startPinner (release, options) {
  return startMember(release, { isPinner: true, swarm: LOOPBACK, ...options })
}

// The three strings of new keys, made by that peer's release.
export function generateKeys (peer) {
  return peer.run(async ({ PeerBase: { keys } }) => {
    const generated = await keys.generate()
    return { owner: keys.uriEncode(generated), write: keys.uriEncodeReadWrite(generated), read: keys.uriEncodeReadOnly(generated) }
  })
}

export async function untilHas (member, key) {
  await member.run(({ root, until }, key) => until(() => root.shared.get(key) !== undefined), key)
}

// Waits until `member` has that state, and then compares its attachments and checkpoints too.
export async function untilHolds (member, contents) {
  // On a timeout, the comparison below shows what differs.
  await until(async () => isDeepStrictEqual(await member.state(), contents.state), 60_000).catch(() => {})
  assert.deepEqual(await member.state(), contents.state)
  assert.deepEqual(await member.contents(), contents)
}

// Checks the result of both edits against known values, so that two peers cannot pass by agreeing on nothing.
export function assertEdited ({ state, blobs }) {
  assert.deepEqual(state.types, Object.fromEntries(Object.entries(TYPES).map(([type, [, , value]]) => [type, value])))
  assert.deepEqual(state.nested, new Set([0, 1]))
  assert.deepEqual([Object.keys(blobs.files).sort(), blobs.texts], [['file 0', 'file 1'], ['Hello, wide 🌍', 'Hello, round 🌍']])
}
