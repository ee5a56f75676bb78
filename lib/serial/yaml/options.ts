import type { DecimalOptions } from '../decimal.js';

export interface YamlOptions extends DecimalOptions {
  /** How many values all of a document's aliases may stand for. Default 1,000,000. */
  maxAliasValues?: number | undefined;
  /** Applies `<<: *anchor`, as YAML 1.1 did. In YAML 1.2, `<<` is a key like any other. */
  mergeKeys?: boolean | undefined;
}
