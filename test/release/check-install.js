/* eslint-disable no-console */
// Installs the package as a user would, from each source, and uses each install on each Node.
import { mkdtemp } from 'node:fs/promises'
import { join } from 'node:path'
import { findNode, install, sources } from './installs.js'
import { uses } from './uses.js'
import { withWorkspace } from './workspace.js'

const NODE_MAJORS = ['20', '24']

const args = process.argv.slice(2)
const namedSources = args.filter(arg => Object.hasOwn(sources, arg))
const namedMajors = args.filter(arg => /^\d+$/.test(arg))
if (namedSources.length + namedMajors.length < args.length) {
  console.error(`Usage: npm run check-install -- [${Object.keys(sources).join('] [')}] [major version of Node]...`)
  process.exit(2)
}

await withWorkspace(async (workspace, interrupted) => {
  // Resolves to whether the step passed. A failure does not hide those after it, since a run is slow to repeat.
  async function step (title, work) {
    if (interrupted.aborted) {
      process.exitCode = 1
      return false
    }
    const start = performance.now()
    try {
      await work()
      console.log(`ok    ${title} (${((performance.now() - start) / 1000).toFixed(1)} s)`)
      return true
    } catch (error) {
      console.error(`FAIL  ${title}\n${error.message}\n${error.stdout ?? ''}`)
      process.exitCode = 1
      return false
    }
  }

  const nodes = new Map()
  for (const major of namedMajors.length > 0 ? namedMajors : NODE_MAJORS) {
    await step(`Node ${major} is at hand`, async () => nodes.set(major, await findNode(workspace, major)))
  }
  for (const source of namedSources.length > 0 ? namedSources : Object.keys(sources)) {
    const project = join(workspace, `from-${source}`)
    if (!await step(`${source}: installs`, async () => install(project, await sources[source](workspace)))) {
      continue
    }
    for (const [major, node] of nodes) {
      for (const [title, use] of Object.entries(uses)) {
        await step(`${source}, Node ${major}: ${title}`, async () => use({ project, node, cwd: await mkdtemp(join(project, 'use-')) }))
      }
    }
  }
})
