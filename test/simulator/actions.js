import { Disk } from './disk.js'

// What can happen to a random peer in one step, as [weight, action]. A call that rejects in a way that it may not goes into `failures`.
export function createActions (world, ledger, failures) {
  const { random, time, peers } = world
  const slowPaths = new Map()
  world.options.delay = (from, to) => slowPaths.get(`${from} ${to}`)
  const whenUp = act => peer => peer.running && !peer.stopping ? act(peer) : undefined
  const whenWriting = act => whenUp(peer => peer.role === 'writer' && !peer.collaboration.readOnly ? act(peer) : undefined)
  const onAny = (isFit, act) => () => peers.some(isFit) && act(random.pick(peers.filter(isFit)))
  const mayReject = (peer, promise, ...allowed) => {
    promise.catch(error => allowed.includes(error.name.replace(/Error$/, '')) || (peer.dropped && error.name === 'AccessRevokedError') || failures.push(error))
  }
  const crash = (peer, { tears = false } = {}) => {
    peer.crash({ silently: random.chance(0.5) })
    void (tears && peer.disk.tear(random))
  }
  const loseDisk = whenUp(async peer => {
    crash(peer)
    peer.disk = new Disk()
    await peer.start()
  })

  // Everyone keeps the access that they had, but now and then one is left out from then on.
  const rotate = whenUp(owner => {
    const people = peers.filter(peer => peer.collaboration !== undefined)
    const leaver = random.pick(people)
    leaver.dropped ||= !leaver.isOwner && random.chance(0.5)
    const keep = Object.fromEntries(people.filter(peer => !peer.dropped).map(peer => [peer.identity.identity.id, peer.access]))
    const { collaboration, node } = owner
    const typeAtOnce = () => owner.node === node && !collaboration.stopping && random.chance(0.7) && ledger.insert(owner, 0, 1)
    mayReject(owner, collaboration.rotateKeys({ keep }).then(typeAtOnce), 'RotationLost', 'Store', 'Stopped', 'Unavailable')
  })

  return {
    insert: [14, whenWriting(peer => ledger.insert(peer, random.integer(0, peer.shared.length), random.integer(1, 3)))],
    remove: [4, whenWriting(peer => peer.shared.length > 0 && ledger.remove(peer, random.integer(0, peer.shared.length - 1)))],
    paste: [2, whenWriting(async peer => (await peer.collaboration.sub('ballast', 'lwwreg')).shared.write(random.bytes(random.pick([100, 20_000, 50_000]))))],
    attach: [2, whenWriting(peer => mayReject(peer, ledger.attach(peer, random.bytes(random.pick([10, 5000]))), 'Store', 'Stopped'))],
    detach: [1, whenWriting(peer => peer.collaboration.attachments.list().slice(0, 1).forEach(cid => mayReject(peer, ledger.detach(peer, cid), 'Stopped')))],
    compact: [1, whenWriting(peer => mayReject(peer, peer.collaboration.compact(), 'Store', 'Stopped'))],
    save: [3, whenWriting(peer => mayReject(peer, ledger.saving(peer, peer.collaboration.save()), 'Store'))],
    pin: [3, whenWriting(peer => mayReject(peer, ledger.pinning(peer, peer.collaboration.replication.whenPinned()), 'Stopped', 'PinnerLimit', 'Unavailable'))],
    rotate: [1, onAny(peer => peer.isOwner, rotate)],
    rotateFromNewDevice: [1, onAny(peer => peer.isOwner, async owner => {
      owner.bytesPerSecond = random.pick([4000, Infinity])
      await loseDisk(owner)
      await rotate(owner)
    })],
    loseDisk: [1, peer => random.chance(0.5) && loseDisk(peer)],
    crash: [2, whenUp(crash)],
    tearWrite: [1, whenUp(async peer => {
      await whenWriting(() => ledger.insert(peer, 0, 1))(peer)
      await time.until(() => peer.disk.isWriting, 300)
      await whenUp(() => crash(peer, { tears: true }))(peer)
    })],
    stop: [1, whenUp(peer => {
      peer.stopping = true
      mayReject(peer, ledger.saving(peer, peer.stop().finally(() => { peer.stopping = false })), 'Store')
    })],
    setClock: [2, peer => { peer.skewMS = random.pick([0, -3_600_000, 3_600_000]) }],
    delay: [1, peer => slowPaths.set(`${peer.id} ${random.pick(peers).id}`, random.integer(100, 1500))],
    slowLine: [1, peer => { peer.bytesPerSecond = random.pick([4000, 20_000, Infinity]) }],
    restart: [10, peer => peer.running || peer.stopping ? undefined : peer.start()],
    partition: [1, () => world.partition(peers.filter(() => random.chance(0.5)), { silently: random.chance(0.5) })],
    heal: [2, () => world.heal()],
    cut: [1, whenUp(peer => random.pick(peer.node.connections)?.cut())],
    loseReplies: [1, whenUp(peer => random.pick(peer.node.connections)?.mute(peer.node))],
    fillOrFreeDisk: [1, peer => Object.assign(peer.disk, { full: !peer.disk.full, failsLate: random.chance(0.3) })]
  }
}
