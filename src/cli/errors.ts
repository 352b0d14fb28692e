/** A failure whose message says all that the user needs. */
export class CommandError extends Error {
  override name = 'CommandError'
  readonly exitCode: number

  constructor (message: string, exitCode = 1) {
    super(message)
    this.exitCode = exitCode
  }
}

/** The command line or the environment is wrong. */
export class UsageError extends CommandError {
  override name = 'UsageError'

  constructor (message: string) {
    super(message, 2)
  }
}

const SYSTEM_REASONS: Record<string, string> = {
  EACCES: 'permission is denied',
  EADDRINUSE: 'the port is in use',
  EADDRNOTAVAIL: 'this machine has no such address',
  EISDIR: 'it is a directory',
  ENOENT: 'there is no such file',
  ENOTFOUND: 'there is no such host'
}

/** Plain words for the system's error code in a message, or else the message. */
export function systemReason (message: string): string {
  return SYSTEM_REASONS[/\bE[A-Z]{4,}\b/.exec(message)?.[0] ?? ''] ?? message
}
