import type { FileBackend, FileJobSpec } from './file-backend.js';
import { createNativeFileBackend } from './native/file-jobs.js';
import { createFileBackend } from './node/file-jobs.js';
import { active, addon, nativeHas } from './select.js';

const portable = createFileBackend(active);
const native = addon && createNativeFileBackend(addon);

function pick({ algorithms }: FileJobSpec): FileBackend {
  return native !== undefined && algorithms.every(nativeHas) ? native : portable;
}

export const fileBackend: FileBackend = {
  openJob: (spec, onOutcome) => pick(spec).openJob(spec, onOutcome),
  hashFileSync: (spec, request, onBytes) => pick(spec).hashFileSync(spec, request, onBytes),
  list: (native ?? portable).list,
};
