#!/usr/bin/env node
// Installs the dependencies if the lockfile has changed since they were installed, then compiles.
import { spawnSync } from 'node:child_process'
import { createHash } from 'node:crypto'
import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'

process.chdir(fileURLToPath(new URL('..', import.meta.url)))

function run (command) {
  const { status } = spawnSync(command, { stdio: 'inherit', shell: true })
  if (status !== 0) {
    process.exit(status ?? 1)
  }
}

const stamp = 'node_modules/.peer-base-lockfile'
const lockfile = createHash('sha256').update(readFileSync('package-lock.json')).digest('hex')
if (!existsSync(stamp) || readFileSync(stamp, 'utf8') !== lockfile) {
  // No dependency needs its install script: the native ones ship their binaries.
  run('npm ci --include=dev --ignore-scripts --no-audit --no-fund --loglevel=error')
  writeFileSync(stamp, lockfile)
}
run('npm run --silent build')
