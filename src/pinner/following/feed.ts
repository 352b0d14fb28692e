import { createLogger } from '../../logger.ts'
import { catalogEntries } from '../logs/catalog.ts'
import { decodeFeedMessage, encodeFeedMessage, PAGE_ENTRIES } from './feed-messages.ts'
import type { Channel } from '../../sync/network.ts'
import type { CatalogEntry } from '../logs/catalog.ts'
import type { PinnedLogs } from '../logs/pinned-logs.ts'

const log = createLogger('feed')

/** Tells a trusted follower what this pinner holds, and then of each change, until the channel closes. */
export function serveFeed (logs: PinnedLogs, channel: Channel): void {
  const { store, trust, appName } = logs.init
  if (!trust.has(channel.peer)) {
    channel.send(encodeFeedMessage({ kind: 'untrusted', entries: [] }))
    channel.close()
    return
  }

  // One entry a collaboration, however far behind the follower is.
  const unsent = new Map<string, CatalogEntry>()
  const flush = (): void => {
    for (const [id, entry] of unsent) {
      if (!channel.writable) {
        return
      }
      unsent.delete(id)
      channel.send(encodeFeedMessage({ kind: 'changed', entries: [entry] }))
    }
  }
  const onSaved = (entry: CatalogEntry): void => {
    unsent.set(entry.id, entry)
    flush()
  }
  const end = (): void => {
    logs.off('saved', onSaved)
    channel.close()
  }

  logs.on('saved', onSaved)
  channel.listen({
    async received (bytes) {
      try {
        const entries: CatalogEntry[] = []
        for await (const entry of catalogEntries(store, decodeFeedMessage(bytes).entries[0]?.id, PAGE_ENTRIES)) {
          if (entry.descriptor.app === appName && entries.push(entry) === PAGE_ENTRIES) {
            break
          }
        }
        channel.send(encodeFeedMessage({ kind: 'page', entries }))
      } catch (error) {
        log('ending the feed to %s: %o', channel.peer, error)
        end()
      }
    },
    drained: flush,
    closed: end
  })
}
