import { fileURLToPath } from 'node:url'

const at = path => fileURLToPath(new URL(`../../../${path}`, import.meta.url))

// Every release that this checkout must stay compatible with. `root` is where build.js puts it.
// `internals` are undocumented members whose names its docs happen to use for something else.
export const RELEASES = [
  {
    name: 'release 1.0',
    commit: '4ad6da4f5dd3af6a44286f8befdecdd71bb6c4ef',
    internals: ['pinner,report', 'relay,report', 'collaboration,path', 'sub,path', 'replication,saved', 'replication,stopped']
  }
].map(release => ({ ...release, root: at(`.releases/${release.commit}`) }))

export const CURRENT = { name: 'this checkout', root: at('.') }
