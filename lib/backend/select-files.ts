import { active } from '#backend';
import type { FileBackend } from './files.js';
import { createFileBackend } from './node/files.js';

export const fileBackend: FileBackend = createFileBackend(active);
