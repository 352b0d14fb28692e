import assert from 'node:assert/strict'
import { readdir } from 'node:fs/promises'
import { join } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import { run, writeFiles } from './workspace.js'

export const checkout = fileURLToPath(new URL('../..', import.meta.url))

// Each resolves to what a user would give `npm install`.
export const sources = {
  async tarball (workspace) {
    await run('npm', ['pack', '--pack-destination', workspace], { cwd: checkout })
    return join(workspace, (await readdir(workspace)).find(name => name.endsWith('.tgz')))
  },

  // A repository of its own holds the working tree as it is, and leaves the checkout's index and history alone.
  async git (workspace) {
    const repository = join(workspace, 'peer-base.git')
    const settings = ['user.name=Install check', 'user.email=check@example.invalid', 'commit.gpgSign=false'].flatMap(setting => ['-c', setting])
    const git = (...args) => run('git', [...settings, '--git-dir', repository, '--work-tree', checkout, ...args], { cwd: checkout })
    await run('git', ['init', '--bare', repository], { cwd: workspace })
    // .gitignore covers the folder, and not a link to one.
    await writeFiles(join(repository, 'info'), { exclude: 'node_modules\n' })
    await git('add', '--all')
    await git('commit', '--no-verify', '--message', 'The working tree')
    return `git+${pathToFileURL(repository)}`
  }
}

// Install scripts stay on, as they are for a user.
export async function install (project, specifier) {
  await writeFiles(project, { 'package.json': JSON.stringify({ private: true, type: 'module' }) })
  await run('npm', ['install', '--prefer-offline', '--no-audit', '--no-fund', '--loglevel=error', specifier], { cwd: project, timeout: 900_000 })
}

// The path of a Node of that major version: this one, or else one from the registry.
export async function findNode (workspace, major) {
  if (process.versions.node.startsWith(`${major}.`)) {
    return process.execPath
  }
  const project = join(workspace, `node-${major}`)
  await install(project, `node@${major}`)
  const node = join(project, 'node_modules/node/bin/node')
  assert.match((await run(node, ['--version'], { cwd: project })).stdout, new RegExp(`^v${major}\\.`))
  return node
}
