// A recovery phrase is an identity's 32-byte seed as the entropy of a BIP-39 mnemonic. No error quotes any of its words.

import { entropyToMnemonic, mnemonicToEntropy } from '@scure/bip39'
import { wordlist } from '@scure/bip39/wordlists/english.js'
import { InvalidKeysError } from '../errors.ts'

const WORDS = 24

export function encodePhrase (seed: Uint8Array): string {
  return entropyToMnemonic(seed, wordlist)
}

/** Case, line breaks, punctuation and the numbers of a numbered list are ignored. */
export function decodePhrase (text: string): Uint8Array {
  const words = text.normalize('NFKC').replace(/\p{Cf}/gu, '').toLowerCase().match(/\p{L}+/gu) ?? []
  const wrong = words.flatMap((word, index) => wordlist.includes(word) ? [] : [index + 1])
  if (wrong.length > 0) {
    const which = wrong.length === 1 ? `Word ${wrong[0]} of the recovery phrase is` : `Words ${wrong.slice(0, WORDS).join(', ')} of the recovery phrase are`
    throw new InvalidKeysError('mistyped', `${which} not in the list of words that a phrase can have`)
  }
  if (words.length !== WORDS) {
    throw new InvalidKeysError(words.length < WORDS ? 'cut-off' : 'mistyped', `A recovery phrase has ${WORDS} words, and this has ${words.length}`)
  }
  try {
    return mnemonicToEntropy(words.join(' '), wordlist)
  } catch {
    throw new InvalidKeysError('mistyped', 'The checksum of the recovery phrase does not match: one of its words is another from the list, or two have changed places')
  }
}
