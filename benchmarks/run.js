/* eslint-disable no-console */
import { execFileSync } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import { traceNames, traceSource } from '../test/support/traces.js'
import { measures, median } from './measures.js'

const RUNS = 5

// The median of each figure, for each of the measures. They take turns, so that noise falls on all alike.
function compare (...commands) {
  const runs = Array.from({ length: RUNS }, () =>
    commands.map(command => JSON.parse(execFileSync(process.execPath, [fileURLToPath(import.meta.url), ...command]))))
  return commands.map((_, index) =>
    Object.fromEntries(Object.keys(runs[0][index]).map(figure => [figure, median(runs.map(run => run[index][figure]))])))
}

function report () {
  console.log(`Medians of ${RUNS} runs on ${traceSource}, Node ${process.versions.node}\n`)
  console.log('| Trace | Measure | peer-base | Loro | Ratio |\n|---|---|---|---|---|')
  for (const trace of traceNames) {
    const [ours, loro] = compare(['peer-base', trace], ['loro', trace])
    for (const [label, figure, scale, unit] of [['Replay until saved', 'replayMS', 1, 'ms'], ['Snapshot', 'savedBytes', 1000, 'kB'], ['Open and read', 'openMS', 1, 'ms']]) {
      const cells = [ours, loro].map(result => `${(result[figure] / scale).toFixed(0)} ${unit}`)
      console.log(`| ${trace} | ${label} | ${cells.join(' | ')} | ${(ours[figure] / loro[figure]).toFixed(2)} |`)
    }
  }
  const [{ medianMS, p99MS }] = compare(['latency'])
  console.log(`\nAn edit seen on a peer over loopback: median ${medianMS.toFixed(2)} ms, 99th percentile ${p99MS.toFixed(2)} ms`)
}

const [measure, ...args] = process.argv.slice(2)
if (measure === undefined) {
  report()
} else {
  console.log(JSON.stringify(await measures[measure](...args)))
}
