// A key-value store whose writes take time and can fail. A write that is under way when the process dies is lost whole.
export class Disk {
  entries = new Map()
  full = false
  // Whether a write that fails has reached the disk all the same.
  failsLate = false
  writes = 0
  #underWay = new Set()

  // The disk as one process sees it. That process's clock stops when it crashes.
  mount (clock) {
    this.#underWay = new Set()
    return {
      get: async key => this.entries.get(key),
      scan: async (prefix, { after = prefix, limit } = {}) =>
        [...this.entries].filter(([key]) => key.startsWith(prefix) && key > after).sort(([a], [b]) => a < b ? -1 : 1).slice(0, limit),
      write: async changes => {
        this.#underWay.add(changes)
        await new Promise(resolve => clock.after(clock.random() * 20, resolve))
        this.#underWay.delete(changes)
        if (!this.full || this.failsLate) {
          this.#apply(changes)
        }
        if (this.full) {
          throw new Error('No space left on device')
        }
        this.writes++
      }
    }
  }

  get isWriting () {
    return this.#underWay.size > 0
  }

  // For a crash in a store without atomic batches: the first part of each write lands, and a new entry after that is cut short.
  tear (random) {
    for (const changes of this.#underWay) {
      const entries = [...changes]
      const count = random.integer(0, entries.length)
      const [key, value] = entries[count] ?? []
      this.#apply(entries.slice(0, count))
      this.#apply(value === undefined || this.entries.has(key) ? [] : [[key, value.slice(0, random.integer(0, value.length))]])
    }
  }

  keys (kind) {
    return [...this.entries.keys()].filter(key => key.split('/')[4] === kind && key.startsWith('/peer-base/log/'))
  }

  #apply (changes) {
    for (const [key, value] of changes) {
      value === undefined ? this.entries.delete(key) : this.entries.set(key, value)
    }
  }
}
