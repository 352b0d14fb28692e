import { setImmediate as settle } from 'node:timers/promises'

// Virtual time. Between two tasks every promise that can settle does, so a run is repeatable.
export class Time {
  now = 0
  // A binary heap, ordered by time and then by when each task was added.
  #heap = []
  #added = 0

  // Returns the function that cancels the task.
  after (delayMS, run) {
    const task = { at: this.now + delayMS, order: this.#added++, run }
    const heap = this.#heap
    let index = heap.length
    for (; index > 0 && isBefore(task, heap[(index - 1) >> 1]); index = (index - 1) >> 1) {
      heap[index] = heap[(index - 1) >> 1]
    }
    heap[index] = task
    return () => { task.run = undefined }
  }

  async pass (durationMS) {
    await this.until(() => false, durationMS)
  }

  // Resolves to whether the condition came true within the limit.
  async until (condition, limitMS) {
    const end = this.now + limitMS
    await settle()
    while (!condition()) {
      if (this.#heap.length === 0 || this.#heap[0].at > end) {
        this.now = end
        return false
      }
      const { at, run } = this.#takeFirst()
      if (run !== undefined) {
        this.now = at
        run()
        await settle()
      }
    }
    return true
  }

  // Lets time pass until a promise has settled, and returns it.
  async finish (promise) {
    let settled = false
    promise.catch(() => {}).then(() => { settled = true })
    if (!await this.until(() => settled, 600_000)) {
      throw new Error('A promise did not settle in ten minutes of virtual time')
    }
    return promise
  }

  #takeFirst () {
    const heap = this.#heap
    const first = heap[0]
    const last = heap.pop()
    let index = 0
    for (let child = 1; child < heap.length; child = 2 * index + 1) {
      child += child + 1 < heap.length && isBefore(heap[child + 1], heap[child]) ? 1 : 0
      if (!isBefore(heap[child], last)) {
        break
      }
      heap[index] = heap[child]
      index = child
    }
    if (heap.length > 0) {
      heap[index] = last
    }
    return first
  }
}

function isBefore (a, b) {
  return a.at === b.at ? a.order < b.order : a.at < b.at
}
