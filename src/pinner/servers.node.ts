export { createPinner } from './pinner.ts'
export { createRelay } from './relay.ts'
