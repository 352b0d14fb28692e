import { keys } from '../../index.ts'
import { UsageError } from '../errors.ts'
import { print } from '../output.ts'
import { quote } from '../printable.ts'
import { givenKeys, KEYS_FLAGS } from './given-keys.ts'
import type { Command } from '../command.ts'

const ENCODERS = new Map([['read-write', keys.uriEncodeReadWrite], ['read-only', keys.uriEncodeReadOnly]])

export const command: Command = {
  usage: '[read-write | read-only]',
  maxPositionals: 1,
  description: 'Prints a new key string, which has every power. Saved in a file, it serves as --keys-file.\nWith an argument, it prints that weaker form of the keys that it is given.',
  flags: KEYS_FLAGS,

  async run (args) {
    const strength = args.positionals.at(0)
    if (strength === undefined && !args.has('keys-file')) {
      await print(keys.uriEncode(await keys.generate()))
      return
    }
    const encode = ENCODERS.get(strength ?? '')
    if (encode === undefined) {
      throw new UsageError(`Say which keys to derive: read-write or read-only${strength === undefined ? '' : `, not ${quote(strength)}`}`)
    }
    const given = await givenKeys(args)
    if (given === undefined) {
      throw new UsageError('There are no keys to derive from. Give --keys-file, or set PEER_BASE_KEYS')
    }
    await print(encode(given))
  }
}
