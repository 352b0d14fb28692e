// `npm run test:full` runs the tests named "at scale" at their full size. `npm test` runs a quick form of each.
export function scaled (quick, full) {
  return process.env.FULL ? full : quick
}
