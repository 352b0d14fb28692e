// It is what libp2p logs with, so it adds nothing to a bundle.
import debug from 'weald'

export type Logger = (format: string, ...values: unknown[]) => void

/** Logs under `peer-base:<component>`. Programs written for peer-star switch it on with `peer-star:*`. */
export function createLogger (component: string): Logger {
  const log = debug(`peer-base:${component}`)
  if (debug.enabled(`peer-star:${component}`)) {
    log.enabled = true
  }
  return log
}
