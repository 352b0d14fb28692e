import { withProcesses } from '../harness/processes.js'

export const ENTRIES = 100_000

export const CATCH_UPS = {
  joinMS: 'Opens a document that has them',
  liveMS: 'Has it open while they are written'
}

// Both sides have two processes and one hop: Yjs's entries are written on its server, which spares it a second.
// Dialling is not timed. `joinMS` runs from opening the document, in a new process, and `liveMS` from the first put.
export function catchUpJob (contender, entries = ENTRIES) {
  return {
    key: `catch-up ${contender} ${entries}`,
    contender,
    slow: entries > ENTRIES,
    run: sampler => withProcesses(async start => {
      const [host, follower] = [start('peer'), start('peer')]
      const invitation = await host.call('host', contender, 'keyvalue', await sampler.directory())
      await follower.call('join', contender, 'keyvalue', await sampler.directory(), invitation)
      const [arrivedAt, startedAt] = await Promise.all([follower.call('whenHasEntries', entries), host.call('putEntries', entries)])
      await follower.call('checkEntries', entries)
      await follower.end()

      await host.call('settle')
      const newcomer = start('peer')
      const joinMS = await newcomer.call('catchUp', entries, contender, 'keyvalue', await sampler.directory(), invitation)
      await newcomer.call('checkEntries', entries)
      return { joinMS, liveMS: arrivedAt - startedAt }
    })
  }
}
