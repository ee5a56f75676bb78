// The tools that .ci/install-runtimes puts beside `nft`.
import { realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { findProgram } from '../support/needs.js';

/** A `require` for @vercel/nft, webpack, workerd and @sinonjs/fake-timers. */
export const toolRequire = () => createRequire(realpathSync(findProgram('nft')));
