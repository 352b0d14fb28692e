import { ByteWriter } from '../encoding/byte-writer.ts'
import { toHex } from '../encoding/bytes.ts'
import { HASH_BYTES } from '../keys/primitives.ts'
import { primitives } from '#primitives'

// What an app is called on the network. A hash stands for its name, which may hold any character.

const APP_TOPIC_PREFIX = 'peer-base/1/app/'
export const PINNER_PROTOCOL_PREFIX = '/peer-base/pinner/1.0.0/'

export function appTopic (appName: string): string {
  return APP_TOPIC_PREFIX + hashOf(appName)
}

/** Whether it is the topic of any app. */
export function isAppTopic (topic: string): boolean {
  return topic.startsWith(APP_TOPIC_PREFIX) && topic.length === APP_TOPIC_PREFIX.length + 2 * HASH_BYTES
}

/** Only a mark: a pinner of the app lists it among its protocols. */
export function pinnerProtocol (appName: string): string {
  return PINNER_PROTOCOL_PREFIX + hashOf(appName)
}

export function mdnsService (appName: string): string {
  return `_pb-${hashOf(appName).slice(0, 12)}._udp.local`
}

function hashOf (appName: string): string {
  return toHex(primitives.sha256(new ByteWriter().string(appName).finish()))
}
