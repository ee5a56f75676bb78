// CommonJS, because `require` is the one synchronous lazy import that bundlers follow too.

function loadJsBasics(): import('./backend.js').BackendBasics {
  return require('./js/index.js').jsBasics;
}

/** The addon's path. Throws if no prebuild matches. */
function findPrebuild(): string {
  if (typeof __dirname !== 'string' || !/[\\/]dist[\\/]backend$/.test(__dirname)) {
    throw new Error('hashwright was bundled; mark it as external to use the addon');
  }
  return require('node-gyp-build').path(`${__dirname}/../..`);
}

export = { loadJsBasics, findPrebuild };
