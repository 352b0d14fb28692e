import { count, heading, MB, ms, ofACore, row } from '../harness/table.js'
import { crowdJob, ROOM_SIZE, WATCH_MS } from '../jobs/crowd.js'

const FIGURES = [
  ['joinMS', 'Until all have joined', ms],
  ['idleShare', 'CPU while idle', ofACore],
  ['editingShare', `CPU with a keystroke in each room every ${WATCH_MS / 1000} s`, ofACore],
  ['residentBytes', 'Resident memory', MB],
  ['heapBytes', 'Heap', MB],
  ['recoveryMS', 'From killing the pinner until all have recovered', ms]
]

export const crowd = {
  title: 'A crowd on one pinner',
  onlyWhenNamed: true,
  async * lines (sampler, settings) {
    const sizes = (settings.clients ?? [2000]).map(clients => Math.ceil(clients / ROOM_SIZE))
    yield heading(['Measure', ...sizes.map(rooms => `${count(rooms * ROOM_SIZE)} clients in ${count(rooms)} rooms`)])
    const results = await sampler.medians(sizes.map(rooms => crowdJob(rooms, settings)))
    yield * FIGURES.map(([figure, label, format]) => row([label, ...results.map(result => format(result?.[figure]))]))
  }
}
