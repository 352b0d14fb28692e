import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'

const steps = []

// Runs `step` when the current test ends. Later steps run first.
export function afterTest (step) {
  steps.push(step)
}

export async function temporaryDirectory () {
  const path = await mkdtemp(join(tmpdir(), 'peer-base-'))
  afterTest(() => rm(path, { recursive: true, force: true }))
  return path
}

export const mochaHooks = {
  async afterEach () {
    const failures = []
    while (steps.length > 0) {
      await Promise.resolve().then(steps.pop()).catch(error => failures.push(error))
    }
    if (failures.length > 0) {
      throw failures[0]
    }
  }
}
