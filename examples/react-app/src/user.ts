export interface User {
  name: string
  color: string
}

const COLORS = { Teal: '#0f766e', Indigo: '#4f46e5', Rose: '#be185d', Amber: '#b45309', Violet: '#7e22ce', Blue: '#0369a1', Green: '#3f7d20', Red: '#b91c1c' }
const ANIMALS = ['Otter', 'Heron', 'Lynx', 'Badger', 'Finch', 'Gecko', 'Marten', 'Puffin', 'Ibex', 'Newt', 'Wren', 'Yak']

/** Each tab is a user of its own, and stays that user when it is reloaded. */
function thisUser (): User {
  const seed = Number(sessionStorage.user ??= Math.floor(Math.random() * 1e6))
  const colors = Object.entries(COLORS)
  const [adjective, color] = colors[seed % colors.length]
  return { name: `${adjective} ${ANIMALS[Math.floor(seed / colors.length) % ANIMALS.length]}`, color }
}

export const me = thisUser()
