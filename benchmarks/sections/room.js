import { count, heading, ms, ratio, row, verdict, VERDICT_HEADINGS, verdictUnder } from '../harness/table.js'
import { roomJob } from '../jobs/room.js'
import { SERVER_HEADINGS, SERVERS } from './servers.js'

const JOIN_TARGETS_MS = { 40: 10_000, 200: 60_000 }
const SEEN_TARGET_PEOPLE = 40

const CPU_FIGURES = [['keystrokeCpuMS', 'Server CPU for a keystroke'], ['cursorCpuMS', 'Server CPU for a cursor move']]

const thrice = (ours, yjs) => verdict(ours, [yjs], { atMost: 3 })

function * sizeRows (people, results) {
  function line (figure, label, judge) {
    const figures = results.map(result => result?.[figure])
    return row([label, count(people), ...figures.map(ms), ...judge(...figures)])
  }
  yield line('joinMS', 'Until all have joined', (ours, yjs) => [ratio(ours, yjs), ...verdictUnder(ours, JOIN_TARGETS_MS[people], ms)])
  yield line('seenMS', 'Until all see a keystroke', people === SEEN_TARGET_PEOPLE ? thrice : (ours, yjs) => [ratio(ours, yjs), '', ''])
  yield * CPU_FIGURES.map(([figure, label]) => line(figure, label, thrice))
}

// Ours may grow by as much as the room does, from each size to the next.
function * growthRows (sizes, ours) {
  for (const [figure, label] of CPU_FIGURES) {
    for (let n = 1; n < sizes.length; n++) {
      const [small, large] = [ours[n - 1]?.[figure], ours[n]?.[figure]]
      const atMost = Number(ratio(sizes[n], sizes[n - 1]))
      yield row([label, `${count(sizes[n - 1])} to ${count(sizes[n])}`, ms(small), ms(large), ...verdict(large, [small], { atMost })])
    }
  }
}

export const room = {
  title: "A room behind one server, with ratios to y-websocket's",
  async * lines (sampler, settings) {
    const { people: sizes = [10, 40, 200] } = settings
    const ours = []
    yield heading(['Measure', 'People', ...SERVER_HEADINGS, ...VERDICT_HEADINGS])
    for (const people of sizes) {
      const results = await sampler.medians(SERVERS.map(contender => roomJob(contender, people, settings)))
      ours.push(results[0])
      yield * sizeRows(people, results)
    }
    if (sizes.length > 1) {
      yield `\n${heading(['Growth of ours', 'People', 'Smaller room', 'Larger room', ...VERDICT_HEADINGS])}`
      yield * growthRows(sizes, ours)
    }
  }
}
