import { Decoration, EditorView, WidgetType } from '@codemirror/view'
import type { DecorationSet } from '@codemirror/view'

const MAX_NAME_LENGTH = 64

// A colour goes into a style attribute. This admits no `;`, no nested function, and no argument that names anything.
const COLOR = /^(#[\da-f]{3,8}|[a-z]{3,24}|(rgba?|hsla?|hwb|(ok)?l(ab|ch))\(([\d\s.,%/+-]|deg){1,64}\))$/i

export interface PeerCursor {
  readonly peer: string
  readonly name: string
  readonly color: string
  readonly anchor: number
  readonly head: number
}

export function readName (name: unknown): string {
  return typeof name === 'string' && name.trim() !== '' ? name.slice(0, MAX_NAME_LENGTH) : 'Anonymous'
}

/** Without a valid colour, a peer has one that is the same in every editor. */
export function readColor (color: unknown, peer: string): string {
  if (typeof color === 'string' && COLOR.test(color) && CSS.supports('color', color)) {
    return color
  }
  return `hsl(${[...peer].reduce((hue, character) => (hue * 31 + character.charCodeAt(0)) % 360, 0)} 70% 32%)`
}

export function decorate (cursors: readonly PeerCursor[]): DecorationSet {
  return Decoration.set(cursors.flatMap(({ name, color, anchor, head }) => {
    const caret = Decoration.widget({ widget: new Caret(name, color), side: head > anchor ? -1 : 1 }).range(head)
    const selection = Decoration.mark({ class: 'cm-peer-selection', attributes: { style: `--peer-color: ${color}` } })
    return anchor === head ? [caret] : [caret, selection.range(Math.min(anchor, head), Math.max(anchor, head))]
  }), true)
}

class Caret extends WidgetType {
  readonly #name: string
  readonly #color: string

  constructor (name: string, color: string) {
    super()
    this.#name = name
    this.#color = color
  }

  override eq (other: Caret): boolean {
    return other.#name === this.#name && other.#color === this.#color
  }

  toDOM ({ dom: { ownerDocument } }: EditorView): HTMLElement {
    const caret = Object.assign(ownerDocument.createElement('span'), { className: 'cm-peer-cursor' })
    const label = Object.assign(ownerDocument.createElement('span'), { className: 'cm-peer-name', textContent: this.#name })
    caret.style.setProperty('--peer-color', this.#color)
    // A screen reader would read the name as part of the text.
    caret.setAttribute('aria-hidden', 'true')
    // The word joiner gives the caret the line's height, and keeps a word from wrapping at it.
    caret.append('\u2060', label)
    return caret
  }
}

export const cursorTheme = EditorView.baseTheme({
  // Room for a name above the first line.
  '.cm-content': { paddingTop: '1.1em' },
  '.cm-peer-selection': { backgroundColor: 'color-mix(in srgb, var(--peer-color) 25%, transparent)' },
  '.cm-peer-cursor': { position: 'relative', borderLeft: '2px solid var(--peer-color)', margin: '0 -1px', pointerEvents: 'none' },
  '.cm-peer-name': {
    position: 'absolute',
    bottom: '100%',
    left: '-2px',
    maxWidth: '12em',
    padding: '0 0.35em',
    overflow: 'hidden',
    borderRadius: '3px 3px 3px 0',
    backgroundColor: 'var(--peer-color)',
    color: 'white',
    font: '600 0.7em/1.4 system-ui, sans-serif',
    textOverflow: 'ellipsis',
    whiteSpace: 'nowrap',
    userSelect: 'none'
  }
})
