import { lazyLibrary } from '../library.js';
import requireLibrary from './require.cjs';

export const yamlLibrary = lazyLibrary<typeof import('yaml')>('yaml', 'YAML', requireLibrary);
