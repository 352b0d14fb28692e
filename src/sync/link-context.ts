import { Downloads } from './downloads.ts'
import type { DownloadsInit } from './downloads.ts'
import type { LinkContext } from './link.ts'

export function createLinkContext (init: DownloadsInit & Pick<LinkContext, 'traffic'>): LinkContext {
  return { ...init, downloads: new Downloads(init), unfinished: new Map(), receivers: new Set() }
}
