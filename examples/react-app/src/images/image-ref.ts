import { asRecord } from '../untrusted.ts'
import type { AttachmentRef } from 'peer-base'

/** No SVG: opened in a tab of its own, one would run its scripts in this origin, where the keys are. */
export const IMAGE_TYPES = ['image/png', 'image/jpeg', 'image/gif', 'image/webp', 'image/avif']
export const MAX_IMAGE_MB = 10
export const MAX_IMAGE_BYTES = MAX_IMAGE_MB * 1e6

export function isAllowedImage ({ type, size }: { type: string, size: number }): boolean {
  return IMAGE_TYPES.includes(type) && size > 0 && size <= MAX_IMAGE_BYTES
}

/** `attachments.get` checks the rest. */
export function asImageRef (value: unknown): AttachmentRef | undefined {
  const { format, cid, key, size, type } = asRecord(value)
  const isRef = typeof format === 'number' && typeof cid === 'string' && typeof key === 'string' && typeof size === 'number' && typeof type === 'string'
  return isRef && isAllowedImage({ type, size }) ? { format, cid, key, size, type } : undefined
}
