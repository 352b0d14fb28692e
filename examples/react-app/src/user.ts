import { useSyncExternalStore } from 'react'

export interface User {
  name: string
  color: string
}

export const MAX_NAME_LENGTH = 40

const COLORS = { Teal: '#0f766e', Indigo: '#4f46e5', Rose: '#be185d', Amber: '#b45309', Violet: '#7e22ce', Blue: '#0369a1', Green: '#3f7d20', Red: '#b91c1c' }
const ANIMALS = ['Otter', 'Heron', 'Lynx', 'Badger', 'Finch', 'Gecko', 'Marten', 'Puffin', 'Ibex', 'Newt', 'Wren', 'Yak']

let me: User | undefined

/** The tabs of a profile have one identity, so they are one user. */
function readMe (): User {
  const seed = Number(localStorage.userSeed ??= Math.floor(Math.random() * 1e6))
  const colors = Object.entries(COLORS)
  const [adjective, color] = colors[seed % colors.length]
  const name = localStorage.userName || `${adjective} ${ANIMALS[Math.floor(seed / colors.length) % ANIMALS.length]}`
  if (me === undefined || me.name !== name || me.color !== color) {
    me = { name, color }
  }
  return me
}

function subscribe (changed: () => void): () => void {
  addEventListener('storage', changed)
  return () => { removeEventListener('storage', changed) }
}

export function useMe (): User {
  return useSyncExternalStore(subscribe, readMe)
}

/** An empty name brings back the made-up one. */
export function rename (name: string): void {
  localStorage.userName = name.trim()
  // The browser tells only the other tabs.
  dispatchEvent(new StorageEvent('storage'))
}
