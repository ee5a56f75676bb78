// The same as types.ts, for `require`.
import crypto = require('node:crypto');

export = crypto;
