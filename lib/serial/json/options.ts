import type { DecimalOptions } from '../decimal.js';

export interface JsonOptions extends DecimalOptions {
  /** For `decodeStream`: each line must be one value, so a line that is cut off fails at its end. */
  lines?: boolean | undefined;
}
