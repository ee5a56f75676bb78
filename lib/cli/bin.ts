#!/usr/bin/env node
import { main } from './main.js';

// Starts as a failure, so that a promise that never settles cannot pass for success.
process.exitCode = 1;
void main(process.argv.slice(2)).then((status) => {
  process.exitCode = status;
});
