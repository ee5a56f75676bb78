import { lazyLibrary } from '../library.js';
import requireLibrary from './require.cjs';

export const bsonLibrary = lazyLibrary<typeof import('bson')>('bson', 'BSON', requireLibrary);
