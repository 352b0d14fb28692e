import assert from 'node:assert/strict'
import { withProcesses } from '../harness/processes.js'
import { median, percentile } from '../harness/timing.js'

export const WORDS = 2000
const WARM_UP = 200
const KEYSTROKES = 400

// The writer and the reader each have a process. Ours are connected directly. Yjs's are both clients of a server
// in a third process, as y-websocket is used, so its edits make two hops, unencrypted, to our one.
export function latencyJob (contender, words = WORDS) {
  return {
    key: `latency ${contender} ${words}`,
    contender,
    slow: words > WORDS,
    run: sampler => withProcesses(async start => {
      const [host, reader] = [start('peer'), start('peer')]
      const invitation = await host.call('host', contender, 'text', await sampler.directory())
      const writer = contender === 'yjs' ? start('peer') : host
      for (const peer of [writer, reader].filter(peer => peer !== host)) {
        await peer.call('join', contender, 'text', await sampler.directory(), invitation)
      }
      await reader.call('watchTyping', await writer.call('fillText', words))
      const departures = await writer.call('type', WARM_UP + KEYSTROKES)
      const arrivals = await reader.call('whenTyped', WARM_UP + KEYSTROKES)
      assert.ok(await reader.call('value') === await writer.call('value'), "The reader's text differs from the writer's")
      const delays = arrivals.map((arrival, n) => arrival - departures[n]).slice(WARM_UP)
      return { medianMS: median(delays), p99MS: percentile(delays, 0.99) }
    })
  }
}
