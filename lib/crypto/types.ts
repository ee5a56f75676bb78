// Only the declarations of this module are used. They make the default export an alias of Node's,
// so that `crypto.Hash` works as a type too, which no value's own declaration can do.
import crypto from 'node:crypto';

export * from 'node:crypto';
export default crypto;
