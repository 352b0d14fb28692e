export const LATEST_DATE = 8.64e15

const dates = new Intl.DateTimeFormat(undefined, { month: 'short', day: 'numeric', hour: 'numeric', minute: '2-digit' })

/** A time is by its author's clock, and may be beyond what a `Date` can hold. */
export function formatTime (time: number): string {
  return dates.format(Math.min(time, LATEST_DATE))
}
