import { useEffect, useRef, useState } from 'react'
import { explain } from '../workspace/explain.ts'
import { isAllowedImage, MAX_IMAGE_MB } from './image-ref.ts'
import type { AttachmentRef, Attachments } from 'peer-base'

export interface Upload {
  readonly id: string
  readonly file: File
  readonly done: number
  readonly problem?: string
  /** Cancels it, or takes its problem off the screen. */
  dismiss(): void
}

/** `start` stores a file, and gives `place` its ref. Uploads that are under way end with the component. */
export function useUploads (attachments: Attachments): { uploads: Upload[], start(file: File, place: (image: AttachmentRef) => void): void } {
  const [uploads, setUploads] = useState<Upload[]>([])
  const running = useRef(new Set<AbortController>())

  useEffect(() => () => { running.current.forEach(controller => { controller.abort() }) }, [attachments])

  async function upload (file: File, place: (image: AttachmentRef) => void): Promise<void> {
    const id = crypto.randomUUID()
    const controller = new AbortController()
    const update = (change: Partial<Upload>): void => { setUploads(all => all.map(other => other.id === id ? { ...other, ...change } : other)) }
    const dismiss = (): void => {
      controller.abort()
      setUploads(all => all.filter(other => other.id !== id))
    }
    setUploads(all => [...all, { id, file, done: 0, dismiss }])
    running.current.add(controller)
    try {
      if (!isAllowedImage(file)) {
        throw new Error(`Only PNG, JPEG, GIF, WebP and AVIF images of up to ${MAX_IMAGE_MB} MB can be added.`)
      }
      const image = await attachments.add(file, { signal: controller.signal, onProgress: ({ done }) => { update({ done }) } })
      controller.signal.throwIfAborted()
      place(image)
      dismiss()
    } catch (error) {
      update({ problem: explain(error) })
    } finally {
      running.current.delete(controller)
    }
  }

  return { uploads, start: (file, place) => { void upload(file, place) } }
}
