// Builds the addon for development: build-native [--out DIR] [--arch ARCH] [--sanitize KINDS]
import { parseArgs } from 'node:util';
import { buildAddon } from './cmake.js';

const { values } = parseArgs({
  options: { out: { type: 'string' }, arch: { type: 'string' }, sanitize: { type: 'string' } },
});
buildAddon(values);
