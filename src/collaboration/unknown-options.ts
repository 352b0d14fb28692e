import { nearestName } from '../crdt/nearest-name.ts'
import { InvalidOptionError, quote } from '../errors.ts'
import { OptionReader } from '../options.ts'

/** In a strict app, refuses any option of a call but those in `known`. Its type makes the build fail if one is left out. */
export function checkOptions<Options> ({ strict }: { readonly strict?: boolean }, given: unknown, known: Record<keyof Options, true>): void {
  if (strict === true) {
    refuseUnknownOptions(new OptionReader(given), Object.keys(known))
  }
}

/** For a strict app: throws if an option was given that has not been read, and is not among `alsoKnown`. */
export function refuseUnknownOptions (options: OptionReader, alsoKnown: readonly string[] = []): void {
  alsoKnown.forEach(name => options.get(name))
  const { unread: [unknown], read } = options.paths()
  if (unknown !== undefined) {
    const nearest = nearestOption(unknown, read)
    const siblings = read.filter(path => parentOf(path) === parentOf(unknown))
    const hint = nearest === undefined ? `The options there are: ${siblings.sort().join(', ')}` : `Did you mean ${quote(nearest)}?`
    throw new InvalidOptionError(`There is no option called ${quote(unknown)}. ${hint}`)
  }
}

// Besides a misspelling, this finds an option that is at the wrong depth.
function nearestOption (unknown: string, known: readonly string[]): string | undefined {
  const name = nearestName(nameOf(unknown), known.map(nameOf))
  return nearestName(unknown, known) ?? known.find(path => nameOf(path) === name)
}

function nameOf (path: string): string {
  return path.slice(parentOf(path).length)
}

function parentOf (path: string): string {
  return path.slice(0, path.lastIndexOf('.') + 1)
}
