import type { Binding, Listings } from '../../../binding.js';
import type { EntryKind, Finding, Listing, Probe } from '../file-backend.js';
import { systemError } from '../file-errors.js';
import { runJob } from './job.js';

const KINDS: readonly EntryKind[] = ['file', 'directory', 'link', 'pipe', 'socket', 'device'];
const HEAD_SIZE = 12;

function readNames(findings: Listings, start: number, end: number): Listing['names'] {
  if (start === end) return [];
  const text = findings.toString('utf8', start, end - 1);
  if (!text.includes('\ufffd')) return text.split('\0');
  const names = findings.toString('latin1', start, end - 1).split('\0');
  return names.map((name) => Buffer.from(name, 'latin1'));
}

function readFindings(findings: Listings, probes: readonly Probe[]): Finding[] {
  const found: Finding[] = [];
  for (let at = 0; at < findings.length; ) {
    const { path, isLink } = probes[found.length] as Probe;
    const errno = -findings.readInt32LE(at);
    const namesStart = at + HEAD_SIZE + findings.readInt32LE(at + 4);
    const end = namesStart + findings.readInt32LE(at + 8);
    const kinds: EntryKind[] = [];
    for (at += HEAD_SIZE; at < namesStart; at++) {
      kinds.push(KINDS[findings[at] as number] as EntryKind);
    }
    if (errno !== 0) found.push(systemError(errno, 'scandir', path));
    else if (isLink) found.push(kinds[0] as EntryKind);
    else found.push({ names: readNames(findings, namesStart, end), kinds });
    at = end;
  }
  return found;
}

export async function probe(binding: Binding, probes: readonly Probe[]): Promise<Finding[]> {
  const paths = probes.map(({ path }) => path);
  const areLinks = new Uint8Array(probes.map(({ isLink }) => Number(isLink)));
  const findings = await runJob<Listings>(
    binding,
    { signal: undefined, onBytes: undefined },
    (callback) => binding.startListing(paths, areLinks, callback),
  );
  return readFindings(findings, probes);
}
