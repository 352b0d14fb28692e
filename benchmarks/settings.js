import { parseArgs } from 'node:util'
import { traceNames } from '../test/support/traces.js'
import { DEFAULT_RUNS } from './harness/sampler.js'
import { catchUp } from './sections/catch-up.js'
import { latency } from './sections/latency.js'
import { pinner } from './sections/pinner.js'
import { scaling } from './sections/scaling.js'
import { tenfold } from './sections/tenfold.js'
import { deflated, heap, open, replay, size } from './sections/traces.js'

const SECTIONS = { replay, size, deflated, open, heap, latency, 'catch-up': catchUp, tenfold, pinner, scaling }
const CONTENDERS = ['peer-base', 'loro', 'yjs', 'automerge']

export const USAGE = `Usage: npm run bench -- [section[:part]]... [--runs <n>] [--trace <name>]... [--contender <name>]...

Sections    ${Object.keys(SECTIONS).join(', ')}
Parts       of tenfold: ${tenfold.parts.join(', ')}
            of scaling: ${scaling.parts.join(', ')}
Traces      ${traceNames.join(', ')}
Contenders  ${CONTENDERS.join(', ')}
Runs        ${DEFAULT_RUNS} of each measure, and 1 of a slow one, unless --runs sets it for all`

function checked (kind, name, known) {
  if (!known.includes(name)) {
    throw new Error(`There is no ${kind} "${name}"`)
  }
  return name
}

function readSection (argument) {
  const [name, part] = argument.split(/:(.*)/)
  const section = SECTIONS[checked('section', name, Object.keys(SECTIONS))]
  return { name, section, parts: part === undefined ? section.parts : [checked(`part of ${name}`, part, section.parts ?? [])] }
}

export function readSettings (args) {
  const { values, positionals } = parseArgs({
    args,
    allowPositionals: true,
    options: {
      help: { type: 'boolean' },
      runs: { type: 'string' },
      trace: { type: 'string', multiple: true, default: traceNames },
      contender: { type: 'string', multiple: true, default: CONTENDERS }
    }
  })
  if (values.runs !== undefined && !/^[1-9]\d*$/.test(values.runs)) {
    throw new Error(`--runs takes a whole number from 1 up, not "${values.runs}"`)
  }
  return {
    help: values.help,
    runs: values.runs && Number(values.runs),
    sections: (positionals.length > 0 ? positionals : Object.keys(SECTIONS)).map(readSection),
    traces: values.trace.map(name => checked('trace', name, traceNames)),
    contenders: values.contender.map(name => checked('contender', name, CONTENDERS))
  }
}
