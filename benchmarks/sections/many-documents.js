import { count, heading, ms, row, verdict, VERDICT_HEADINGS } from '../harness/table.js'
import { manyDocumentsJob, NEXT_EDITS } from '../jobs/many-documents.js'
import { SERVER_HEADINGS, SERVERS } from './servers.js'

// "As quickly as with one open", with room for the noise in times of a few milliseconds.
const AS_QUICKLY = { atMost: 1.5 }

const FIGURES = [
  ['openMS', 'Opening them'],
  ['firstMS', 'Until the first edit is seen', AS_QUICKLY],
  ['nextMS', `Median of the next ${NEXT_EDITS}`, AS_QUICKLY]
]

export const manyDocuments = {
  title: 'A client opens many documents and edits one, with ratios to ours with one open',
  async * lines (sampler, settings) {
    yield heading(['Measure', 'Documents', ...SERVER_HEADINGS, ...VERDICT_HEADINGS])
    const sizes = [1, ...settings.documents ?? [1000]]
    const results = []
    for (const documents of sizes) {
      results.push(await sampler.medians(SERVERS.map(contender => manyDocumentsJob(contender, documents, settings))))
    }
    for (const [figure, label, target] of FIGURES) {
      const figures = results.map(servers => servers.map(result => result?.[figure]))
      yield * figures.map((times, n) =>
        row([label, count(sizes[n]), ...times.map(ms), ...n > 0 && target ? verdict(times[0], [figures[0][0]], target) : ['', '', '']]))
    }
  }
}
