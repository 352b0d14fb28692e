// The server's process holds nothing else, so its memory and CPU time are the server's own.
import { writeFile } from 'node:fs/promises'
import { Session } from 'node:inspector/promises'
import { retainedBytes } from '../harness/memory.js'

let phase

export async function serve (contender, port, repo) {
  return (await import(`../contenders/hosted/${contender}.js`)).serve(port, repo)
}

export async function beginPhase (profilePath) {
  const inspector = profilePath ? new Session() : undefined
  inspector?.connect()
  await inspector?.post('Profiler.enable')
  await inspector?.post('Profiler.start')
  phase = { inspector, profilePath, usage: process.cpuUsage() }
}

// Resolves to the phase's CPU time in milliseconds, over all threads.
export async function endPhase () {
  const { inspector, profilePath, usage } = phase
  const { user, system } = process.cpuUsage(usage)
  if (inspector !== undefined) {
    const { profile } = await inspector.post('Profiler.stop')
    inspector.disconnect()
    await writeFile(profilePath, JSON.stringify(profile))
  }
  return (user + system) / 1000
}

export async function memory () {
  return { heapBytes: await retainedBytes(), residentBytes: process.memoryUsage.rss() }
}
