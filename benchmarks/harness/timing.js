import { setTimeout as sleep } from 'node:timers/promises'

const POLL_MS = 5

export function percentile (values, share) {
  return [...values].sort((a, b) => a - b)[Math.floor(values.length * share)]
}

export function median (values) {
  const sorted = [...values].sort((a, b) => a - b)
  return (sorted[(values.length - 1) >> 1] + sorted[values.length >> 1]) / 2
}

// The system's monotonic clock, which unlike `performance.now()` is the same in every process.
export function nowMS () {
  return Number(process.hrtime.bigint()) / 1e6
}

export async function timed (work) {
  const start = nowMS()
  await work()
  return nowMS() - start
}

export async function until (condition) {
  while (!condition()) {
    await sleep(POLL_MS)
  }
}
