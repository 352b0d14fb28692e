// The contenders that have a server, with their headings.
const HEADINGS = { 'peer-base': 'peer-base', yjs: 'y-websocket', hocuspocus: 'Hocuspocus' }

export const SERVERS = Object.keys(HEADINGS)
export const SERVER_HEADINGS = Object.values(HEADINGS)
