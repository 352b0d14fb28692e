// Members can write anything, with any program. These turn what they wrote into what the views expect.
import { MAX_NAME_LENGTH } from './user.ts'
import type { User } from './user.ts'

export function asRecord (value: unknown): Record<string, unknown> {
  return typeof value === 'object' && value !== null ? value as Record<string, unknown> : {}
}

export function asText (value: unknown, maxLength: number): string {
  return typeof value === 'string' ? value.slice(0, maxLength) : ''
}

export function asNumber (value: unknown, min: number, max: number): number {
  return typeof value === 'number' && !Number.isNaN(value) ? Math.min(max, Math.max(min, value)) : 0
}

export function asUser (value: unknown): User {
  const { name, color } = asRecord(value)
  return {
    name: asText(name, MAX_NAME_LENGTH).trim() || 'Someone',
    color: typeof color === 'string' && /^#[0-9a-f]{6}$/i.test(color) ? color : '#57534e'
  }
}
