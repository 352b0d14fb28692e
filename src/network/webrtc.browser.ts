// Named here so that a bundler leaves out the rest of the package, which a dynamic import would keep.
export { webRTC } from '@libp2p/webrtc'
