// CommonJS, because `require` is the one synchronous lazy import that bundlers follow too.

function loadJsBasics(): import('./backend.js').BackendBasics {
  return require('./js/index.js').jsBasics;
}

/** The package's own folder. Here, since this file keeps its place in every build. */
function packageRoot(): string {
  if (typeof __dirname !== 'string' || !/[\\/]dist[\\/]backend$/.test(__dirname)) {
    throw new Error('hashwright was bundled; mark it as external to use the addon');
  }
  return __dirname.slice(0, -'/dist/backend'.length);
}

export = { loadJsBasics, packageRoot };
