import { fileURLToPath } from 'node:url'

const at = path => fileURLToPath(new URL(`../../../${path}`, import.meta.url))

// Every release that this checkout must stay compatible with. `root` is where build.js puts it.
export const RELEASES = [
  { name: 'release 1.0', commit: '4ad6da4f5dd3af6a44286f8befdecdd71bb6c4ef' }
].map(release => ({ ...release, root: at(`.releases/${release.commit}`) }))

export const CURRENT = { name: 'this checkout', root: at('.') }
