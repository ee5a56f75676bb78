// `require` gets the same mutable object as the default import, hidden members included.
export = require('./index.js').default;
