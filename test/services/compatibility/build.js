/* eslint-disable no-console */
// Builds each earlier release from git history, by its own set-up script and with its own lockfile.
// A release's folder gets its name only when the build is whole, so a folder that exists is ready to use.
import { execFileSync, spawnSync } from 'node:child_process'
import { existsSync, mkdirSync, renameSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { CURRENT, RELEASES } from './releases.js'

const git = (...args) => spawnSync('git', args, { cwd: CURRENT.root, encoding: 'utf8' })

function whyMissing () {
  const { error, stdout, stderr } = git('rev-parse', '--is-shallow-repository')
  if (error !== undefined) {
    return 'git is not installed.'
  }
  if (!existsSync(join(CURRENT.root, '.git'))) {
    return 'this folder is not a git clone. Run the tests in one.'
  }
  return stdout.trim() === 'true'
    ? 'this clone is shallow. Run `git fetch --unshallow`.'
    : stderr.trim() || 'this clone lacks that commit. Fetch the full history.'
}

for (const { name, commit, root } of RELEASES.filter(release => !existsSync(release.root))) {
  if (git('cat-file', '-e', commit).status !== 0) {
    console.error(`The compatibility check builds ${name} from commit ${commit.slice(0, 7)}, but ${whyMissing()}`)
    process.exit(1)
  }
  console.log(`Building ${name} in ${root}`)
  const unfinished = `${root}.part`
  rmSync(unfinished, { recursive: true, force: true })
  mkdirSync(unfinished, { recursive: true })
  const input = execFileSync('git', ['archive', commit], { cwd: CURRENT.root, maxBuffer: Infinity })
  execFileSync('tar', ['-xf', '-'], { cwd: unfinished, input })
  execFileSync(process.execPath, ['bin/setup.js'], { cwd: unfinished, stdio: 'inherit' })
  renameSync(unfinished, root)
}
