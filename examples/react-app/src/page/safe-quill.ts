// Quill draws whatever it is given, and throws on what it does not know. This one first reduces each
// change to the formats of our toolbar, so no member can make the others load an image or a frame.
import Quill from 'quill'
import QuillCursors from 'quill-cursors'
import type { Delta, EmitterSource, Op } from 'quill'

const isOn = (value: unknown): boolean => value === true

export const FORMATS = new Map<string, (value: unknown) => boolean>([
  ['bold', isOn],
  ['italic', isOn],
  ['underline', isOn],
  ['blockquote', isOn],
  ['header', value => value === 1 || value === 2],
  ['list', value => value === 'bullet' || value === 'ordered'],
  ['link', value => typeof value === 'string' && /^(https?:\/\/|mailto:)/i.test(value)]
])

/** Lengths are kept, or Quill's indexes would no longer be those of the shared text. */
function clean (delta: Delta | Op[]): Op[] {
  return (Array.isArray(delta) ? delta : delta.ops).map(({ attributes = {}, ...op }) => {
    const known = Object.entries(attributes).filter(([name]) => FORMATS.has(name))
    return {
      ...op,
      ...op.insert !== undefined && { insert: typeof op.insert === 'string' ? op.insert.replaceAll('\r', ' ') : '\uFFFD' },
      ...known.length > 0 && { attributes: Object.fromEntries(known.map(([name, value]) => [name, FORMATS.get(name)?.(value) === true ? value : null])) }
    }
  })
}

export class SafeQuill extends Quill {
  setContents (delta: Delta | Op[], source?: EmitterSource): Delta {
    return super.setContents(clean(delta), source)
  }

  updateContents (delta: Delta | Op[], source?: EmitterSource): Delta {
    return super.updateContents(clean(delta), source)
  }
}

Quill.register('modules/cursors', QuillCursors)
