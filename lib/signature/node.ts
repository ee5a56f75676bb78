export { readPrivateKey, readPublicKey } from './keys/read.js';
