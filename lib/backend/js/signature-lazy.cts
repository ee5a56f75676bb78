// CommonJS, because `require` is the one synchronous, on-demand import that bundlers follow.
export = {
  ed25519: (): typeof import('./signature-ed25519.js') => require('./signature-ed25519.js'),
  ecdsa: (): typeof import('./signature-ecdsa.js') => require('./signature-ecdsa.js'),
};
