import assert from 'node:assert/strict'
import { setTimeout as sleep } from 'node:timers/promises'

// Waits for a condition. The limit only keeps a broken test from polling for ever.
export async function until (condition, limitMS = 110_000) {
  const end = Date.now() + limitMS
  while (!await condition()) {
    assert.ok(Date.now() < end, `never came true: ${condition}`)
    await sleep(5)
  }
}

// The arguments of every later `event`, as they come.
export function collect (emitter, event) {
  const calls = []
  emitter.on(event, (...args) => calls.push(args.length === 1 ? args[0] : args))
  return calls
}
