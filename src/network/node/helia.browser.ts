export { createHeliaLight as createBareHelia } from 'helia'
