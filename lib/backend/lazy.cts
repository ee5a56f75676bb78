// CommonJS, because `require` is the one synchronous lazy import that bundlers follow too.

function loadJsBasics(): import('./backend.js').BackendBasics {
  return require('./js/index.js').jsBasics;
}

/** Throws if no prebuild matches, or if the one that does cannot be loaded. */
function loadPrebuild(): unknown {
  return require('node-gyp-build')(require('node:path').join(__dirname, '..', '..'));
}

export = { loadJsBasics, loadPrebuild };
