import { UsageError } from '../errors.ts'
import { quote, shorten } from '../printable.ts'

// Escapes are separate tokens, because one pattern for a whole string overflows the stack on a long one.
const TOKENS = /\\.|["{}:]|-?\d[\d.eE+-]*/g

/** As `JSON.parse`, but it refuses what that would change in silence. `what` starts the message. */
export function parseExactJson (text: string, what: string): unknown {
  const value: unknown = JSON.parse(text)
  const keysByDepth: Array<Set<string>> = []
  let stringStart: number | undefined
  let lastString = ''
  for (const { 0: token, index } of text.matchAll(TOKENS)) {
    if (token === '"') {
      lastString = stringStart === undefined ? '' : text.slice(stringStart, index + 1)
      stringStart = stringStart === undefined ? index : undefined
    } else if (stringStart !== undefined) {
      continue
    } else if (token === '{') {
      keysByDepth.push(new Set())
    } else if (token === '}') {
      keysByDepth.pop()
    } else if (token === ':') {
      const key: string = JSON.parse(lastString)
      const keys = keysByDepth[keysByDepth.length - 1]
      if (keys.size === keys.add(key).size) {
        throw new UsageError(`${what} has the key ${quote(key)} twice in one object${lineOf(text, index)}, and one of its values would be lost`)
      }
    } else if (decimalOf(token) !== decimalOf(String(Number(token)))) {
      throw new UsageError(`${what} has the number ${shorten(token)}${lineOf(text, index)}, which would be rounded to ${Number(token)}. Put it in quotes to keep it as a string, or round it yourself`)
    }
  }
  return value
}

/** Words that place an index, if the text has more than one line. */
export function lineOf (text: string, index: number): string {
  return /[\r\n]/.test(text.trimEnd()) ? ` on line ${text.slice(0, index).split(/\r\n?|\n/).length}` : ''
}

/** The same for every spelling of one magnitude, such as 1.50 and 15e-1. */
function decimalOf (number: string): string {
  const [, whole, fraction = '', exponent = '0'] = /^-?(\d+)(?:\.(\d+))?(?:e(.+))?$/i.exec(number) ?? []
  if (whole === undefined) {
    return number
  }
  const digits = (whole + fraction).replace(/^0+/, '')
  return digits === '' ? '0' : `${digits.replace(/(?<!0)0+$/, '')}e${Number(exponent) - fraction.length + digits.length}`
}
