// Everything that the running Node's node:crypto exports, with five functions made faster.
import type * as Crypto from 'node:crypto';
import { node, nodeCrypto } from './originals.js';
import { replacements } from './replacements.js';

export * from 'node:crypto';

const chosen = replacements ?? node;

export const createHash: typeof Crypto.createHash = chosen.createHash;
export const hash: typeof Crypto.hash = chosen.hash;
export const createHmac: typeof Crypto.createHmac = chosen.createHmac;
export const verify: typeof Crypto.verify = chosen.verify;
export const createVerify: typeof Crypto.createVerify = chosen.createVerify;

// By descriptor, so that lazy, deprecated and hidden members stay so.
const crypto = Object.defineProperties({}, Object.getOwnPropertyDescriptors(nodeCrypto));

export default Object.assign(crypto, chosen) as typeof Crypto;
