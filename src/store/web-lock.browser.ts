/** Resolves to the function that lets the lock go, or to undefined if another tab holds it. */
export async function tryLock (name: string): Promise<(() => Promise<unknown>) | undefined> {
  const answer = Promise.withResolvers<boolean>()
  const holding = Promise.withResolvers<void>()
  const released = navigator.locks.request(name, { ifAvailable: true }, async lock => {
    answer.resolve(lock !== null)
    await (lock === null ? undefined : holding.promise)
  }).catch(answer.reject)
  if (!await answer.promise) {
    return undefined
  }
  return async () => {
    holding.resolve()
    return released
  }
}
