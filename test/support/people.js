import { createApp } from './apps.js'

// An app that listens on nothing and reaches others through a pinner, with default options, as a browser does.
export function person (pinner, options) {
  return createApp({ swarm: [], bootstrap: pinner?.address, ...options })
}

// Another device of the same identity.
export async function deviceOf (app, pinner, options) {
  await app.start()
  const device = person(pinner, options)
  await device.signIn(await app.identity.recoveryPhrase())
  return device
}

export async function pinnedText (app, text = 'Hello', options) {
  const document = await app.create('text', { title: 'Notes', ...options })
  document.shared.insertAt(0, text)
  await document.replication.whenPinned()
  return document
}

export const titles = app => app.library.list().map(({ title }) => title).sort()

export const membersOf = document => Object.fromEntries(document.members.list().map(({ profile, id, access }) => [profile?.name ?? id, access]))
