import { attempt } from '../../errors.ts'
import { backoff, systemClock } from '../../time/clock.ts'
import { Timer } from '../../time/timer.ts'
import { decodeHubNews, HUB_GREETING } from './hub-news.ts'
import type { HubNews } from './hub-news.ts'
import type { Channel } from '../../sync/network.ts'

const FIRST_RETRY_MS = 500
const LAST_RETRY_MS = 60_000

/** Tells a connected hub that this peer uses it as one, and listens to what it says of itself. */
export class HubWatch {
  news: HubNews | undefined
  readonly #open: () => Promise<Channel>
  readonly #changed: (earlier: HubNews | undefined) => void
  readonly #retry = new Timer(systemClock, () => { void this.#listen() })
  #channel: Channel | undefined
  #failures = 0
  #stopped = false

  constructor (open: () => Promise<Channel>, changed: (earlier: HubNews | undefined) => void) {
    this.#open = open
    this.#changed = changed
    void this.#listen()
  }

  stop (): void {
    this.#stopped = true
    this.#retry.stop()
    this.#channel?.close()
  }

  async #listen (): Promise<void> {
    const failed = (): void => { this.#retry.start(backoff(systemClock, ++this.#failures, FIRST_RETRY_MS, LAST_RETRY_MS)) }
    const channel = this.#channel = await this.#open().catch(() => undefined)
    if (channel === undefined || this.#stopped) {
      channel?.close()
      failed()
      return
    }
    channel.listen({
      received: async bytes => {
        const earlier = this.news
        this.news = attempt(() => decodeHubNews(bytes)) ?? earlier
        this.#changed(earlier)
      },
      drained: () => {},
      closed: failed
    })
    channel.send(HUB_GREETING)
  }
}
