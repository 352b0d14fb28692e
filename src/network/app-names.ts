import { ByteWriter } from '../encoding/byte-writer.ts'
import { toHex } from '../encoding/bytes.ts'
import { primitives } from '#primitives'

// What an app is called on the network. A hash stands for its name, which may hold any character.

export const APP_TOPIC_PREFIX = 'peer-base/1/app/'

export function appTopic (appName: string): string {
  return APP_TOPIC_PREFIX + hashOf(appName)
}

/** Only a mark: a pinner of the app lists it among its protocols. */
export function pinnerProtocol (appName: string): string {
  return `/peer-base/pinner/1.0.0/${hashOf(appName)}`
}

export function mdnsService (appName: string): string {
  return `_pb-${hashOf(appName).slice(0, 12)}._udp.local`
}

function hashOf (appName: string): string {
  return toHex(primitives.sha256(new ByteWriter().string(appName).finish()))
}
