/* eslint-disable no-console */
import { execFileSync } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import { traceNames, traceSource } from '../test/support/traces.js'
import { median } from './apps.js'
import { measures } from './measures.js'
import { SCALED_TYPES } from './scaling.js'

const RUNS = 5

// The median of each figure, for each of the measures. They take turns, so that noise falls on all alike.
function compare (...commands) {
  const runs = Array.from({ length: RUNS }, () =>
    commands.map(command => JSON.parse(execFileSync(process.execPath, [fileURLToPath(import.meta.url), '--measure', ...command]))))
  return commands.map((_, index) =>
    Object.fromEntries(Object.keys(runs[0][index]).map(figure => [figure, median(runs.map(run => run[index][figure]))])))
}

const sections = {
  traces () {
    console.log('| Trace | Measure | peer-base | Loro | Ratio |\n|---|---|---|---|---|')
    for (const trace of traceNames) {
      const [ours, loro] = compare(['peer-base', trace], ['loro', trace])
      for (const [label, figure, scale, unit] of [['Replay until saved', 'replayMS', 1, 'ms'], ['Snapshot', 'savedBytes', 1000, 'kB'], ['Open and read', 'openMS', 1, 'ms']]) {
        const cells = [ours, loro].map(result => `${(result[figure] / scale).toFixed(0)} ${unit}`)
        console.log(`| ${trace} | ${label} | ${cells.join(' | ')} | ${(ours[figure] / loro[figure]).toFixed(2)} |`)
      }
    }
  },

  latency () {
    const [{ medianMS, p99MS }] = compare(['latency'])
    console.log(`An edit seen on a peer over loopback: median ${medianMS.toFixed(2)} ms, 99th percentile ${p99MS.toFixed(2)} ms`)
  },

  scaling () {
    console.log('| Type | 10,000 entries | 100,000 entries | Ratio |\n|---|---|---|---|')
    for (const type of Object.keys(SCALED_TYPES)) {
      const [small, large] = compare(['scaling', type, '10000'], ['scaling', type, '100000']).map(result => result.microseconds)
      console.log(`| \`${type}\` | ${small.toFixed(1)} µs | ${large.toFixed(1)} µs | ${(large / small).toFixed(2)} |`)
    }
  }
}

const args = process.argv.slice(2)
if (args[0] === '--measure') {
  console.log(JSON.stringify(await measures[args[1]](...args.slice(2))))
  // libp2p's timers would hold each of the many processes for another second.
  process.exit()
} else if (args.every(name => Object.hasOwn(sections, name))) {
  console.log(`Medians of ${RUNS} runs on ${traceSource}, Node ${process.versions.node}`)
  for (const name of args.length === 0 ? Object.keys(sections) : args) {
    console.log()
    sections[name]()
  }
} else {
  console.error(`Usage: npm run bench -- [${Object.keys(sections).join('] [')}]`)
  process.exitCode = 2
}
