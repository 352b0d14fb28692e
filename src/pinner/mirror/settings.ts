import { InvalidOptionError } from '../../errors.ts'
import { readAddresses } from '../../startup/ipfs-options.ts'
import type { OptionReader } from '../../options.ts'
import type { Multiaddr } from '@multiformats/multiaddr'

const LOOPBACK = /^(localhost|127\.\d+\.\d+\.\d+|\[::1\])$/

export interface PinServiceSettings {
  /** With no slash at its end. */
  readonly url: string
  readonly token: string
  readonly peers: readonly Multiaddr[]
  readonly debounceMS: number
  readonly pollIntervalMS: number
  readonly timeoutMS: number
}

/** No error quotes the token, or the URL, which may have been given in its place or hold a password. */
export function readPinService (pinnerOptions: OptionReader): PinServiceSettings | undefined {
  if (pinnerOptions.get('pinService') === undefined) {
    return undefined
  }
  const options = pinnerOptions.nested('pinService')
  const allowHttp = options.get('allowHttp') ?? false
  if (typeof allowHttp !== 'boolean') {
    throw options.invalid('allowHttp', 'true or false')
  }
  return {
    url: readUrl(String(options.get('url')).trim(), allowHttp),
    token: readToken(options.get('token')),
    peers: readAddresses(options, 'peers'),
    debounceMS: options.duration('debounceMS', 60_000),
    pollIntervalMS: options.duration('pollIntervalMS', 1000, 1),
    timeoutMS: options.duration('timeoutMS', 30_000, 1)
  }
}

function readUrl (text: string, allowHttp: boolean): string {
  const url = URL.canParse(text) ? new URL(text) : undefined
  if (url === undefined || !['http:', 'https:'].includes(url.protocol) || url.username + url.password + url.search + url.hash !== '') {
    throw new InvalidOptionError('The option pinService.url must be a URL such as "https://pins.example.com/api", with no password or query')
  }
  if (url.protocol === 'http:' && !allowHttp && !LOOPBACK.test(url.hostname)) {
    throw new InvalidOptionError('The option pinService.url must be https, or the token would cross the network in the clear. On a network that you trust, set pinService.allowHttp')
  }
  return url.origin + url.pathname.replace(/(\/pins)?\/*$/, '')
}

function readToken (given: unknown): string {
  const token = typeof given === 'string' ? given.trim().replace(/^(["'])(.*)\1$/, '$2').replace(/^Bearer\s+/i, '') : ''
  if (!/^[!-~]+$/.test(token)) {
    throw new InvalidOptionError('The option pinService.token must be one word of ASCII letters, digits and punctuation')
  }
  return token
}
