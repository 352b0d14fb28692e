import { refuseSurplus } from '../client/document-target.ts'
import { UsageError } from '../errors.ts'
import { quote } from '../printable.ts'

export const ACCESS_USAGE = '<read | write>'

/** There is no default, so that nobody gives away more than they meant to. */
export function readAccess ([access, ...surplus]: readonly string[]): 'read' | 'write' {
  if (access !== 'read' && access !== 'write') {
    throw new UsageError(`Say what the link is to allow: read or write${access === undefined ? '' : `, not ${quote(access)}`}`)
  }
  refuseSurplus(surplus)
  return access
}
