/* eslint-disable no-console */
import { once } from 'node:events'
import PeerBase from 'peer-base'

// Two peers in one process, with nothing on disk. They could as well be on two machines.
const alice = PeerBase('demo', { ipfs: { repo: false } })
const keys = await PeerBase.keys.generate()
const hers = await alice.collaborate('notes', 'text', { keys })
hers.shared.insertAt(0, 'Buy milk.')
console.log('Alice writes:  ', hers.shared.value())

// Bob needs an address to dial and a key string, which Alice would send him in a link.
const { addresses } = await alice.ipfs.id()
const invitation = PeerBase.keys.uriEncodeReadWrite(keys)
const bob = PeerBase('demo', { ipfs: { repo: false, bootstrap: addresses } })
const his = await bob.collaborate('notes', 'text', { keys: await PeerBase.keys.uriDecode(invitation) })
await his.synced()
console.log('Bob joins:     ', his.shared.value())

// Both edit before either has heard from the other.
hers.shared.insertAt(4, 'oat ')
his.shared.insertAt(8, ' and bread')
console.log('Alice edits:   ', hers.shared.value())
console.log('Bob edits:     ', his.shared.value())

await Promise.all([once(hers, 'state changed'), once(his, 'state changed')])
console.log('Alice now has: ', hers.shared.value())
console.log('Bob now has:   ', his.shared.value())

await Promise.all([alice.stop(), bob.stop()])
