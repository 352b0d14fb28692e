// What a browser loads at the start. One module makes one chunk, which compresses better than several, and
// naming the exports lets a bundler leave out the rest of each package.
export { webRTC } from '@libp2p/webrtc'
export { dns } from '@multiformats/dns'
export { tabTransport } from './tab-transport.browser.ts'
export { webSocketTransport } from './websockets.ts'
