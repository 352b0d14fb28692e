import { HISTORY_LENGTH } from './use-stats.ts'
import type { NetworkStats } from './use-stats.ts'
import type { ReactNode } from 'react'

const kilobytes = (bytes: number): string => `${(bytes / 1000).toFixed(1)} kB`

export function TrafficChart ({ rates, total }: { rates: NetworkStats['rates'], total: { in: number, out: number } }): ReactNode {
  const peak = Math.max(1000, ...rates.flatMap(rate => [rate.in, rate.out]))
  const points = (way: 'in' | 'out'): string =>
    rates.map((rate, index) => `${260 * (HISTORY_LENGTH - rates.length + index) / (HISTORY_LENGTH - 1)},${72 - 54 * rate[way] / peak}`).join(' ')
  return (
    <figure className='traffic'>
      <svg viewBox='0 0 260 74' aria-hidden>
        <text y={12}>{kilobytes(peak)}/s</text>
        <path d='M0 18H260M0 72H260' />
        <polyline className='in' points={points('in')} />
        <polyline className='out' points={points('out')} />
      </svg>
      <figcaption>
        <span className='in'>↓ {kilobytes(total.in)} received</span>
        <span className='out'>↑ {kilobytes(total.out)} sent</span>
      </figcaption>
    </figure>
  )
}
