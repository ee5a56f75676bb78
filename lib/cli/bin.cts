#!/usr/bin/env node
// CommonJS, because starting the ES module loader alone would take a tenth of a short run.
type Main = typeof import('./main.js');

const args = process.argv.slice(2);
const has = (flag: RegExp): boolean => args.some((argument) => flag.test(argument));

/** The bundles come from scripts/bundle-commands.ts, which says what each holds. */
async function loadMain(): Promise<Main> {
  const [name] = args;
  if (name === 'verify') return require('./verify.bundle.cjs');
  if ((name !== 'sum' && name !== 'check') || has(/^--queue/)) return import('./main.js');
  const checks = name === 'check' || has(/^(?:--check|-[a-z]*c)/i);
  return require(checks ? './check.bundle.cjs' : './sum.bundle.cjs');
}

// Starts as a failure, so that a promise that never settles cannot pass for success.
process.exitCode = 1;
void loadMain().then(async ({ main }) => {
  process.exitCode = await main(args);
});
