import { useEffect, useEffectEvent, useState } from 'react'
import { asPlace } from './notes.ts'
import type { Place } from './notes.ts'
import type { DOMAttributes, PointerEvent } from 'react'

export interface DragOptions {
  /** Where the note is while it is held, and then null. */
  onDrag(place: Place | null): void
  onMove(place: Place): void
}

interface Grip {
  from: Place
  clientX: number
  clientY: number
}

const STEP = 0.04
const ARROWS: Partial<Record<string, [number, number]>> = { ArrowLeft: [-STEP, 0], ArrowRight: [STEP, 0], ArrowUp: [0, -STEP], ArrowDown: [0, STEP] }

/** Handlers for a note's handle, by pointer and by keyboard. */
export function useDrag (place: Place, { onDrag, onMove }: DragOptions): DOMAttributes<HTMLElement> {
  const [grip, setGrip] = useState<Grip>()
  const [hasMoved, setHasMoved] = useState(false)

  // The preview is withdrawn however the drag ends, even by another member deleting the note.
  const withdraw = useEffectEvent(() => { onDrag(null) })
  useEffect(() => grip && (() => { withdraw() }), [grip])

  function placeUnder (event: PointerEvent<HTMLElement>, { from, clientX, clientY }: Grip): Place {
    const note = event.currentTarget.closest('.note') as HTMLElement
    const board = note.parentElement as HTMLElement
    return asPlace({
      x: from.x + (event.clientX - clientX) / (board.clientWidth - note.offsetWidth),
      y: from.y + (event.clientY - clientY) / (board.clientHeight - note.offsetHeight)
    })
  }

  return {
    onPointerDown ({ currentTarget, pointerId, clientX, clientY }) {
      currentTarget.setPointerCapture(pointerId)
      setGrip({ from: place, clientX, clientY })
    },
    onPointerMove (event) {
      if (grip !== undefined) {
        setHasMoved(true)
        onDrag(placeUnder(event, grip))
      }
    },
    onPointerUp (event) {
      if (grip !== undefined && hasMoved) {
        onMove(placeUnder(event, grip))
      }
    },
    onLostPointerCapture () {
      setGrip(undefined)
      setHasMoved(false)
    },
    onKeyDown (event) {
      const step = ARROWS[event.key]
      if (step !== undefined) {
        event.preventDefault()
        onMove(asPlace({ x: place.x + step[0], y: place.y + step[1] }))
      }
    }
  }
}
