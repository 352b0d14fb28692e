// A key-value store whose writes take time, can fail, and are lost whole if the process dies first.
export class Disk {
  entries = new Map()
  full = false
  writes = 0

  // The disk as one process sees it. That process's clock stops when it crashes.
  mount (clock) {
    return {
      get: async key => this.entries.get(key),
      scan: async (prefix, { after = prefix, limit } = {}) =>
        [...this.entries].filter(([key]) => key.startsWith(prefix) && key > after).sort(([a], [b]) => a < b ? -1 : 1).slice(0, limit),
      write: async changes => {
        await new Promise(resolve => clock.after(clock.random() * 20, resolve))
        if (this.full) {
          throw new Error('No space left on device')
        }
        this.writes++
        changes.forEach((value, key) => value === undefined ? this.entries.delete(key) : this.entries.set(key, value))
      }
    }
  }

  keys (kind) {
    return [...this.entries.keys()].filter(key => key.split('/')[4] === kind && key.startsWith('/peer-base/log/'))
  }
}
