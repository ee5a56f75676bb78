// electron-builder's latest.yml. This reads the block style that it writes and no more of YAML:
// what could give a line another meaning, such as an alias or a repeated key, is refused.

import { nameInUrl } from '../../entry.js';
import { DAMAGED, looksLikeEntry } from '../damage.js';
import { readDigestText } from '../digest-text.js';
import type { Dialect, RowSink } from '../row.js';
import type { Titles } from '../titles.js';

const pair = /^( *)(- +)?([\w-]+):(?:[ \t]+(.*))?$/s;
const fileKey = /^(?:url|sha512|size|blockMapSize|isAdminRightsRequired)$/;
const UNREADABLE = "this is damaged, or is not the YAML of electron-builder's update files";
const MAX_VALUE_LINES = 16;
const TAGS = { sha512: 'sha512', sha2: 'sha256' };

/** The keys of one file, or of the top level, each with the lines of its value. */
interface Mapping {
  line: number;
  indent: number;
  values: Map<string, string[]>;
}

function readScalar([first = '', ...more]: string[] = []): string | undefined {
  if (/^[>|]-$/.test(first)) return more.length === 1 ? more[0] : undefined;
  if (more.length > MAX_VALUE_LINES) return undefined;
  const text = [first, ...more].join(' ').trim();
  if (/^'(?:[^']|'')*'$/.test(text)) return text.slice(1, -1).replaceAll("''", "'");
  if (/^"[^"\\]*"$/.test(text)) return text.slice(1, -1);
  return /^$|^['"&*!|>[{#]|:\s|\s#/.test(text) ? undefined : text;
}

/** Whether quotes or brackets go on in the next line, where they could hide a key. */
function staysOpen(lines: string[]): boolean {
  if (!/^['"[{]/.test(lines[0] || lines[1] || '')) return false;
  const value = lines.join(' ').trim();
  if (value[0] === "'") return value.split("'").length % 2 === 0;
  if (value[0] === '"') return value.replace(/\\./gs, '').split('"').length === 2;
  return !/[\]}]$/.test(value);
}

export function electronBuilder(sink: RowSink, titles: Titles): Dialect {
  const doubts = titles.createDoubts();
  // Without a file, what seemed to be release notes may have been a list's entries.
  const notes = titles.createDoubts();
  const top: Mapping = { line: 0, indent: 0, values: new Map() };
  const listed = new Set<string>();
  /** The top-level key that indented lines belong to. */
  let block: string | undefined;
  let file: Mapping | undefined;
  let fileIndent: number | undefined;
  let value: string[] = [];
  /** Items of `files` with no digest so far, which may yet be a title. */
  let pending: { text: string; line: number }[] = [];

  function addFile({ line, values }: Mapping): void {
    const location = readScalar(values.get('url') ?? values.get('path') ?? values.get('file'));
    const size = values.has('size') ? (readScalar(values.get('size')) ?? '') : undefined;
    const digests = Object.entries(TAGS).filter(([key]) => values.has(key));
    if (!location || digests.length === 0 || !/^\d{1,15}$/.test(size ?? '0')) {
      sink.damaged(
        line,
        "the file lacks its name or its 'sha512', or one of its values is damaged",
      );
      return;
    }
    const name = /^https?:\/\//.test(location) ? nameInUrl(location) : location;
    for (const [key, tag] of digests) {
      const digest = readDigestText(readScalar(values.get(key)) ?? '');
      // The top level repeats the first file for old clients.
      const identity = `${digest?.hex} ${name}`;
      const row = { line, name, tag, digest, isStrict: true };
      if (size !== undefined) sink.add({ ...row, size: Number(size) });
      else if (!listed.has(identity)) sink.add(row);
      listed.add(identity);
    }
  }

  function endFile(): void {
    if (file) addFile(file);
    file = undefined;
  }

  /** Whether the mapping did not have the key yet. */
  function set(mapping: Mapping, key: string, first = ''): boolean {
    const isNew = !mapping.values.has(key);
    value = [first];
    mapping.values.set(key, value);
    return isNew;
  }

  function endValue(): boolean {
    const isClosed = !staysOpen(value);
    value = [];
    return isClosed;
  }

  function readTopLevel(key: string, first: string | undefined, line: number): boolean {
    const isClosed = endValue();
    endFile();
    [block, fileIndent] = [key, undefined];
    if (key === 'path' || (Object.hasOwn(TAGS, key) && top.line === 0)) top.line = line;
    const isBlockStyle = first === undefined || (key !== 'files' && key !== 'packages');
    return set(top, key, first) && isClosed && isBlockStyle;
  }

  /** A line of `files`, whose items start with a dash, or of the web installer's `packages`. */
  function readNested(text: string, line: number): boolean {
    const depth = text.length - text.trimStart().length;
    if (file && file.values.size > 0 && depth > file.indent) {
      value.push(text.trim());
      return true;
    }
    const [, , dash = '', key, first] = pair.exec(text) ?? [];
    if (key === undefined || !endValue()) return false;
    fileIndent ??= depth;
    if (depth === fileIndent) {
      endFile();
      file = { line, indent: depth + dash.length, values: new Map() };
      if (block === 'packages') return dash === '' && first === undefined;
      return dash !== '' && set(file, key, first);
    }
    if (file?.values.size === 0) file.indent = depth;
    return dash === '' && depth === file?.indent && set(file, key, first);
  }

  function read(text: string, line: number): boolean {
    const [, indent, dash, key, first] = pair.exec(text) ?? [];
    if (key !== undefined && indent === '' && !dash) return readTopLevel(key, first, line);
    if (!/^[ -]/.test(text) || text.startsWith('--')) return false;
    if (block === 'files' || block === 'packages') return readNested(text, line);
    value.push(text.trim());
    // Only quotes and block scalars may hold what looks like a key.
    return value[0] === '' || (text[0] === ' ' && (!key || /^['"|>]/.test(value[0] ?? '')));
  }

  /** Until a file shows that this is such a list, only release notes are kept from the others. */
  function watch(text: string, line: number): boolean {
    const [, indent, dash, key = '', first] = pair.exec(text) ?? [];
    const isTop = indent === '' && !dash;
    const isLegacy = isTop && Object.hasOwn(TAGS, key) && top.values.has('version') && top.line > 0;
    const continuesFiles = pending.length > 0 ? /^[ -]/.test(text) : !!dash && fileKey.test(key);
    const isItem = block === 'files' && continuesFiles;
    doubts.isConfirmed =
      isLegacy || (isItem && (Object.hasOwn(TAGS, key) || looksLikeEntry(text.trim(), false)));
    if (doubts.isConfirmed) {
      for (const item of pending)
        doubts.lines.set(item.line, read(item.text, item.line) ? [] : UNREADABLE);
      return false;
    }
    if (isItem) {
      pending.push({ text, line });
      doubts.lines.set(line, UNREADABLE);
      return false;
    }
    pending = [];
    let isValid = true;
    if (isTop && !Object.hasOwn(TAGS, key)) isValid = readTopLevel(key, first, line);
    else if (block !== undefined && /^[ -]/.test(text)) value.push(text.trim());
    else block = undefined;
    if (block !== undefined) doubts.lines.set(line, isValid ? [] : UNREADABLE);
    if (block !== 'releaseNotes') return false;
    if (looksLikeEntry(text.trim(), false)) notes.lines.set(line, DAMAGED);
    else titles.ignore(text, line);
    return true;
  }

  return {
    isQuoting: () => doubts.isConfirmed || block === 'releaseNotes',
    follow(untrimmed, line) {
      if (!doubts.isConfirmed && sink.entries.length > 0) {
        block = undefined;
        return false;
      }
      const text = untrimmed.trimEnd();
      const isComment = /^\s*#/.test(text) && (text[0] === '#' || block !== 'releaseNotes');
      if (text === '' || text === '\x1a' || isComment) return doubts.isConfirmed;
      if (!doubts.isConfirmed && watch(text, line)) return true;
      if (doubts.isConfirmed && !read(text, line)) sink.damaged(line, UNREADABLE);
      return doubts.isConfirmed;
    },
    end() {
      notes.isConfirmed = !doubts.isConfirmed;
      if (!doubts.isConfirmed) return;
      endFile();
      if (top.line === 0) return;
      top.values.delete('url');
      top.values.delete('size');
      addFile(top);
    },
  };
}
