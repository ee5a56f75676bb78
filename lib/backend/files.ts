// The seam's file half, which browsers leave out.
import type { Algorithm } from '../core/algorithms.js';

export interface FileRules {
  /** Fail on pipes and devices with ERR_HASHWRIGHT_NOT_A_FILE, instead of reading them. */
  regularOnly: boolean;
  /** Fail with ELOOP if a path's last component is a link. */
  noFollow: boolean;
}

export interface FileJobSpec extends FileRules {
  algorithms: readonly Algorithm[];
  /** The digest size for each algorithm. */
  lengths: readonly number[];
  /** Undefined for as many as the process may use. */
  threads: number | undefined;
}

export interface FileRequest {
  /** A path, or a descriptor that the caller keeps open until the job is closed. */
  source: string | Buffer | number;
  start: number;
  /** Exclusive; Infinity for the end of the file. */
  end: number;
}

export interface FileDigests {
  /** The number of bytes hashed. */
  size: number;
  /** One digest per algorithm, back to back from `offset`. Other files may share the buffer. */
  digests: Buffer;
  offset: number;
}

/** Tell them apart with `'digests' in outcome`: Node's errors may come from another realm. */
export type FileOutcome = FileDigests | Error;

export interface FileJob {
  /** Requests are numbered from 0 in the order added, and may finish in any order. */
  add(requests: readonly FileRequest[]): void;
  /** Bytes hashed so far, unfinished files included. */
  bytesHashed(): number;
  /** Drops unfinished work, and resolves once no file is open. An idle job needs no closing. */
  close(): Promise<void>;
}

export interface FileBackend {
  hashFileSync(
    spec: FileJobSpec,
    request: FileRequest,
    onBytes?: (bytes: number) => void,
  ): FileDigests;
  openJob(spec: FileJobSpec, onOutcome: (index: number, outcome: FileOutcome) => void): FileJob;
}
