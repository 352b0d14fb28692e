import { asImageRef } from '../images/image-ref.ts'
import { asNumber, asRecord, asText } from '../untrusted.ts'
import type { AttachmentRef } from 'peer-base'

/** From 0 to 1 across and down, so that a board has the same layout on every screen. */
export interface Place {
  x: number
  y: number
}

export interface Note {
  text: string
  shade: number
  image?: AttachmentRef
}

export const SHADES = ['#fef3b4', '#d3f5e3', '#dbeafe', '#fde0ea', '#ebe3fe']
export const MAX_NOTE_LENGTH = 280

export function asPlace (value: unknown): Place {
  const { x, y } = asRecord(value)
  return { x: asNumber(x, 0, 1), y: asNumber(y, 0, 1) }
}

export function asNote (value: unknown): Note {
  const { text, shade, image } = asRecord(value)
  const ref = asImageRef(image)
  return { text: asText(text, MAX_NOTE_LENGTH), shade: Math.round(asNumber(shade, 0, SHADES.length - 1)), ...ref && { image: ref } }
}

export function asVotes (value: unknown): number {
  return Math.round(asNumber(value, -9999, 9999))
}

/** The spot on a grid that is furthest from every note. */
export function freePlace (taken: Place[]): Place {
  const spots = [0.05, 0.5, 0.95].flatMap(y => [0.04, 0.96, 0.5].map(x => ({ x, y })))
  const room = (spot: Place): number => Math.min(0.4, ...taken.map(({ x, y }) => Math.hypot(x - spot.x, y - spot.y)))
  const best = spots.reduce((a, b) => room(b) > room(a) ? b : a)
  return room(best) > 0.1 ? best : { x: Math.random(), y: Math.random() }
}

export function styleAt ({ x, y }: Place): { left: string, top: string } {
  return { left: `calc(${x} * (100% - var(--note-width)))`, top: `calc(${y} * (100% - var(--note-height)))` }
}
