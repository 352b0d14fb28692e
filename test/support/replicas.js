import { Document } from '../../dist/collaboration/document.js'
import { Keyring } from '../../dist/keys/keyring.js'
import { capabilityOf } from '../../dist/keys/keys.js'
import { Log } from '../../dist/log/log.js'

export function keyringOf (keys, name = 'document', app = 'test') {
  return new Keyring(app, name, capabilityOf(keys))
}

// A document on its log with no network, for tests that choose what is delivered and when.
export function createReplica (keyring, { type = 'text', writer = keyring.createWriter() } = {}) {
  const errors = []
  const document = new Document(keyring, writer, { now: Date.now, report: error => errors.push(error) })
  const log = new Log(document)
  const part = document.part([], type)
  const crdt = part.open({})
  const replica = {
    errors,
    document,
    log,
    writer,
    value: () => crdt.value(),

    mutate (mutator, ...args) {
      crdt.mutators[mutator](...args)
      document.changed(part, 0)
      return replica
    },

    seal () {
      const record = document.seal(log)
      log.addRecords(record === undefined ? [] : [record])
      return record
    },

    append: text => replica.mutate('insertAt', crdt.readers.length, text).seal(),

    snapshot () {
      const snapshot = document.snapshot(log)
      log.addSnapshot(snapshot)
      return snapshot
    }
  }
  return replica
}

export function flipped (bytes, index) {
  const copy = new Uint8Array(bytes)
  copy[index] ^= 1 << (index % 8)
  return copy
}
