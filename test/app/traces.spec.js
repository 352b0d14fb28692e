import assert from 'node:assert/strict'
import PeerBase from 'peer-base'
import { parseRecord, verifyRecord } from '../../dist/log/record.js'
import { temporaryDirectory } from '../support/cleanup.js'
import { startProcess } from '../support/process.js'
import { createReplica, keyringOf } from '../support/replicas.js'
import { loadConcurrentTrace, traceSource } from '../support/traces.js'

describe(`real typing (${traceSource})`, () => {
  async function open (here, { repo, keyString, bootstrap }) {
    const keys = await here.PeerBase.keys.uriDecode(keyString)
    here.app = here.PeerBase('traces', { ipfs: { repo, bootstrap } })
    here.traces = here.loadTraces()
    here.documents = await Promise.all(here.traces.map(({ name }) => here.app.collaborate(name, 'text', { keys })))
    here.isComplete = () => here.traces.every(({ endContent }, index) => here.documents[index].shared.value() === endContent)
    return { complete: here.isComplete(), ...await here.app.ipfs.id() }
  }

  async function replay ({ traces, documents }) {
    for (const [index, { patches }] of traces.entries()) {
      await documents[index].synced()
      for (const [count, patch] of patches.entries()) {
        documents[index].shared.splice(...patch)
        if (count % 1000 === 0) {
          await new Promise(resolve => setTimeout(resolve, 5))
        }
      }
    }
  }

  it('reaches a connected peer and a late reader, each in its own process, and survives a restart', async function () {
    this.timeout(120_000)
    const keys = await PeerBase.keys.generate()
    const keyStrings = [PeerBase.keys.uriEncode(keys), PeerBase.keys.uriEncodeReadWrite(keys), PeerBase.keys.uriEncodeReadOnly(keys)]
    const setups = await Promise.all(keyStrings.map(async keyString => ({ keyString, repo: await temporaryDirectory() })))
    const peers = setups.map(() => startProcess())

    const { addresses: bootstrap } = await peers[0].run(open, setups[0])
    await peers[1].run(open, { ...setups[1], bootstrap })
    await peers[0].run(replay)
    await peers[1].run(({ until, isComplete }) => until(isComplete))
    await peers[2].run(open, { ...setups[2], bootstrap })
    await peers[2].run(({ documents }) => Promise.all(documents.map(document => document.synced())))
    for (const peer of peers) {
      assert.equal(await peer.run(({ isComplete }) => isComplete()), true)
    }
    await Promise.all(peers.map(async peer => {
      await peer.run(({ app }) => app.stop())
      assert.deepEqual([await peer.release(), peer.stderr], [0, ''])
    }))

    const restarted = await Promise.all(setups.map(setup => startProcess().run(open, setup)))
    assert.deepEqual(restarted.map(({ complete }) => complete), [true, true, true])
  })

  it('merges two writers who type at once', async () => {
    const { txns, endContent } = loadConcurrentTrace()
    // For each transaction, how many of each writer's it includes. A record ends wherever the other's view does.
    const seen = []
    const recordEnds = [new Set(), new Set()]
    for (const { agent, parents } of txns) {
      const counts = [0, 1].map(writer => Math.max(0, ...parents.map(parent => seen[parent][writer])) + (writer === agent ? 1 : 0))
      seen.push(counts)
      recordEnds[1 - agent].add(counts[1 - agent])
    }

    const keyring = keyringOf(await PeerBase.keys.generate())
    const replicas = [createReplica(keyring), createReplica(keyring)]
    const unsent = [[], []]
    const deliver = async (to, upTo) => {
      while (unsent[1 - to].length > 0 && unsent[1 - to][0].count <= upTo) {
        const record = parseRecord(unsent[1 - to].shift().record.bytes)
        await verifyRecord(record, keyring.verifier)
        replicas[to].log.addRecords([record])
      }
    }
    for (const [index, { agent, patches }] of txns.entries()) {
      const count = seen[index][agent]
      await deliver(agent, seen[index][1 - agent])
      patches.forEach(patch => replicas[agent].mutate('splice', ...patch))
      if (recordEnds[agent].has(count)) {
        unsent[agent].push({ count, record: replicas[agent].seal() })
      }
    }
    replicas.forEach((replica, agent) => unsent[agent].push(...[replica.seal()].filter(Boolean).map(record => ({ count: 0, record }))))
    await deliver(0, Infinity)
    await deliver(1, Infinity)
    assert.deepEqual(replicas.map(replica => replica.value() === endContent), [true, true])
  })
})
