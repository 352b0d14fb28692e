import { UsageError } from '../errors.ts'
import { givenSecret } from '../secret.ts'
import type { Arguments, Flags } from '../arguments.ts'

export const PASSPHRASE_FLAGS: Flags = {
  'passphrase-file': { value: '<file>', help: "A file, or - for stdin, with the passphrase that locks the repo's identity. Or put it in $PEER_BASE_PASSPHRASE." }
}

export async function givenPassphrase (args: Arguments, stop: AbortSignal): Promise<string | undefined> {
  const secret = await givenSecret(args, 'passphrase', stop)
  if (secret?.text === '') {
    throw new UsageError(`${secret.source} is empty`)
  }
  // A passphrase has no checksum, so a misread one would lock the repo under something that nobody knows.
  if (secret?.text.includes('\ufffd') === true) {
    throw new UsageError(`${secret.source} is not valid UTF-8. Save it as UTF-8`)
  }
  return secret?.text
}
