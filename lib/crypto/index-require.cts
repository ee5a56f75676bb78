// `require` gets the same mutable object as the default import, hidden members included.
import type crypto = require('node:crypto');

const dropIn: typeof crypto = require('./index.js').default;
export = dropIn;
