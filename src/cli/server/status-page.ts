import { printable, shorten } from '../printable.ts'
import { isSize, LIMIT_NAMES, limitFlag } from './limit-flags.ts'
import type { PinnedCollaboration, Pinner } from '../../index.ts'

const MAX_ROWS = 100
const SIZE_UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB']

const STYLE = `
:root { color-scheme: light dark; font: 15px/1.4 system-ui, sans-serif }
body { max-width: 75rem; margin: 2rem auto; padding: 0 1rem }
h2 { font-size: 1.1rem; margin: 2rem 0 .5rem }
table { border-collapse: collapse }
th, td { padding: .25rem 1.25rem .25rem 0; border-bottom: 1px solid #8884; text-align: left; vertical-align: top }
td { overflow: hidden; unicode-bidi: isolate }
h1, td:first-child, td:last-child { overflow-wrap: anywhere }
td:first-child { min-width: 10rem }`

/** Its size is bounded, however many collaborations and peers there are. */
export async function statusPage (pinner: Pinner): Promise<string> {
  const largest = await largestOf(pinner.collaborations())
  const { addresses } = await pinner.ipfs.id()
  const { collaborations, activeCollaborations, bytes, peers, limits, refusals, following, pinService } = pinner.status()
  const title = escapeHtml(`Pinner for ${pinner.name}`)
  return [
    `<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width"><title>${title}</title>`,
    `<style>${STYLE}</style>`,
    `<h1>${title}</h1>`,
    `<p>Collaborations: ${count(collaborations)}, of which ${count(activeCollaborations)} loaded. Stored: ${size(bytes)}. Peers: ${count(peers.length)}.</p>`,
    section(
      collaborations > MAX_ROWS ? `The ${MAX_ROWS} largest collaborations` : 'Collaborations',
      ['Name', 'Size', 'Updated (UTC)', 'State', 'Peers', 'Id'],
      largest.map(({ name, bytes, updatedAt, active, peers, id }) =>
        [shorten(name), size(bytes), updatedAt.toISOString().slice(0, 19).replace('T', ' '), active ? 'loaded' : 'idle', count(peers.length), id])
    ),
    section(peers.length > MAX_ROWS ? `The first ${MAX_ROWS} peers` : 'Peers', ['Peer id'], peers.map(peer => [peer])),
    section('Following', ['Address', 'State'], following.map(({ address, upToDate }) => [address, upToDate ? 'up to date' : 'not up to date'])),
    section('Pinning service', ['URL', 'State', 'Pinned', 'Waiting', 'Failures', 'Error'], (pinService === undefined ? [] : [pinService]).map(service =>
      [service.url, service.upToDate ? 'up to date' : 'not up to date', ...[service.pinned, service.waiting, service.failures].map(count), service.error?.message ?? ''])),
    section('Limits', ['Flag', 'Value', 'Refusals'], LIMIT_NAMES.map(name =>
      [`--${limitFlag(name)}`, limits[name] === Infinity ? 'unlimited' : (isSize(name) ? size : count)(limits[name]), count(refusals[name])])),
    section('Addresses', ['Address'], addresses.map(address => [address])),
    '</html>\n'
  ].join('\n')
}

async function largestOf (all: AsyncIterable<PinnedCollaboration>): Promise<PinnedCollaboration[]> {
  const largest: PinnedCollaboration[] = []
  for await (const collaboration of all) {
    largest.splice(largest.findLastIndex(({ bytes }) => bytes >= collaboration.bytes) + 1, 0, collaboration)
    largest.length = Math.min(largest.length, MAX_ROWS)
  }
  return largest
}

/** Every cell is escaped here. */
function section (heading: string, columns: readonly string[], rows: readonly string[][]): string {
  const row = (tag: string, cells: readonly string[]): string => `<tr>${cells.map(cell => `<${tag}>${escapeHtml(cell)}</${tag}>`).join('')}</tr>`
  const table = ['<table>', row('th', columns), ...rows.slice(0, MAX_ROWS).map(cells => row('td', cells)), '</table>']
  return [`<h2>${heading}</h2>`, ...rows.length === 0 ? ['<p>None.</p>'] : table].join('\n')
}

function escapeHtml (text: string): string {
  return printable(text).replace(/[&<>"']/g, character => `&#${character.charCodeAt(0)};`)
}

function count (value: number): string {
  return value.toLocaleString('en-US')
}

function size (bytes: number): string {
  const power = Math.max(0, SIZE_UNITS.findLastIndex((_, power) => bytes >= 1024 ** power))
  return `${Number((bytes / 1024 ** power).toFixed(1))}\u00a0${SIZE_UNITS[power]}`
}
