// The tables and bullets of release notes.

import { nameInUrl } from '../../entry.js';
import { algorithmsOfTitle } from '../algorithm-hints.js';
import { DAMAGED, looksLikeEntry } from '../damage.js';
import { findTag, isMostlyHex, readDigestText } from '../digest-text.js';
import { hasExtension, hasLostLastDigest, isFiller } from '../lost-digests.js';
import { type Dialect, MAX_DIGESTS_PER_FILE, type Row, type RowSink } from '../row.js';
import type { Doubts, Titles } from '../titles.js';
import { isPlainName, readLongDigest, splitLastDigest } from './name-first.js';

/** The text of a cell or a name, without the emphasis, code marks or escapes. */
function plainText(marked: string): string {
  const text = /^\*\*(.+)\*\*$/s.exec(marked)?.[1] ?? marked;
  const [, code, html] = /^(?:`([^`]*)`|<code>([^<]*)<\/code>)$/.exec(text) ?? [];
  return code ?? html ?? text.replace(/\\([!-/:-@[-`{-~])/g, '$1');
}

/** The same, but `[Download](…/app.zip)` names its file only in the address. */
function nameIn(marked: string): string {
  const link = /^(\*\*)?\[([^\]]*)\]\((\S*)\)\1$/.exec(marked);
  if (link === null) return plainText(marked);
  const [text, target] = [plainText(link[2] as string), nameInUrl(link[3] as string)];
  return !hasExtension(text) && hasExtension(target) ? target : text;
}

function splitCells(text: string): string[] {
  const cells = text.trim().split(/(?<!\\)\|/);
  if (cells[0] === '') cells.shift();
  if (cells.at(-1) === '') cells.pop();
  return cells.map((cell) => cell.trim().replaceAll('\\|', '|'));
}

interface Column {
  kind: 'name' | 'size' | 'rough size' | 'algorithm' | 'digest' | 'other';
  /** The algorithm of a digest in this column, known or not. */
  tag: string | undefined;
}

const digestWord = /(?:check ?)?sums?\b|(?<![a-z])(?:hash(?:es)?|digests?)\b/gi;
/** The first of these that one head matches marks the names. */
const nameHeads = [
  /^file ?(?:name)?s?$|^paths?$/i,
  /^(?:asset|art[ei]fact|archive|binary|download|installer|package)s?(?: name)?$/i,
  /^names?$/i,
];

function readColumn(head: string): Column {
  if (/^(?:algorithm|(?:hash|checksum) (?:type|algorithm))$/i.test(head))
    return { kind: 'algorithm', tag: undefined };
  if (/^(?:(?:file ?)?size(?: \(?(?:in )?bytes\)?)?|bytes)$/i.test(head))
    return { kind: 'size', tag: undefined };
  if (/\bsize\b/i.test(head)) return { kind: 'rough size', tag: undefined };
  const rest = head.replace(digestWord, '');
  const tag = rest.replace(/\b(?:file|value)\b|[():]/gi, '').trim();
  const mentioned = algorithmsOfTitle(head);
  const known = findTag(tag) ? tag : mentioned.length === 1 ? mentioned[0]?.name : undefined;
  if (known !== undefined || (tag === '' && rest !== head)) return { kind: 'digest', tag: known };
  return { kind: 'other', tag: tag || undefined };
}

function readColumns(text: string): Column[] {
  const heads = splitCells(text).map(plainText);
  const columns = heads.map(readColumn);
  const others = columns.filter(({ kind }) => kind === 'other');
  const [name, rival] =
    nameHeads
      .map((pattern) => columns.filter((_, i) => pattern.test(heads[i] as string)))
      .find((matching) => matching.length > 0) ?? others;
  if (name && !rival) name.kind = 'name';
  return columns;
}

/** Undefined if the line holds no digest, and the cause if it cannot be read. */
function readTableRow(columns: Column[], text: string, line: number): Row[] | string | undefined {
  const cells = splitCells(text);
  if (cells.length !== columns.length) return undefined;
  const cellOf = (wanted: Column['kind']): string | undefined =>
    cells[columns.findIndex(({ kind }) => kind === wanted)];
  const digests = columns.flatMap(({ kind, tag }, i) => {
    const value = plainText(cells[i] as string);
    const isDigest = kind === 'digest' || (kind === 'other' && readLongDigest(value));
    return isDigest ? { tag, value } : [];
  });
  if (!digests.some(({ value }) => readLongDigest(value))) return undefined;
  if (digests.length > MAX_DIGESTS_PER_FILE) return 'the table has too many columns of digests';
  const name = cellOf('name');
  if (name === undefined) return "the table's head does not say which column is the 'File'";
  const bytes = /^(\d{1,15}|\d{1,3}(?:,\d{3}){1,4})(?: B| bytes)?$/.exec(
    plainText(cellOf('size') ?? ''),
  )?.[1];
  return digests.map(({ tag, value }) => ({
    line,
    name: nameIn(name),
    tag: tag ?? (plainText(cellOf('algorithm') ?? '') || undefined),
    digest: readDigestText(value),
    size: bytes === undefined ? undefined : Number(bytes.replaceAll(',', '')),
  }));
}

export function markdownTable(sink: RowSink, titles: Titles): Dialect {
  let previous: { text: string; line: number } | undefined;
  let table: { columns: Column[]; doubts: Doubts } | undefined;
  const withDigestHead: Doubts[] = [];
  let hasEntries = false;

  function startTable(head: { text: string; line: number }, ruleLine: number): void {
    table?.doubts.lines.delete(head.line);
    table = { columns: readColumns(head.text), doubts: titles.createDoubts() };
    table.doubts.lines.set(head.line, []).set(ruleLine, []);
    if (table.columns.some(({ kind }) => kind === 'digest')) withDigestHead.push(table.doubts);
  }

  return {
    follow(text, line) {
      if (!text.includes('|')) {
        if (previous && text.trim() !== '') previous = table = undefined;
        return false;
      }
      const head = previous;
      previous = { text, line };
      if (head && /^[\s|:-]+$/.test(text) && text.includes('-')) {
        startTable(head, line);
        return false;
      }
      const rows = table && readTableRow(table.columns, text, line);
      if (!table || rows === undefined) return false;
      if (!table.doubts.isConfirmed && !looksLikeEntry(text.trim(), false)) return false;
      hasEntries = table.doubts.isConfirmed = true;
      if (typeof rows === 'string') sink.damaged(line, rows);
      else for (const row of rows) sink.add(row);
      return true;
    },
    onTitle(text, line) {
      if (table === undefined || previous?.line !== line || /^[\s|:-]+$/.test(text)) return;
      const cause = 'the row has lost its digest, or does not fit the columns of its head';
      table.doubts.lines.set(line, readTableRow(table.columns, text, line) ?? cause);
    },
    end() {
      for (const doubts of withDigestHead) doubts.isConfirmed ||= hasEntries;
    },
  };
}

const bullet = /^\s*(?:[-*+]|\d{1,4}[.)])[ \t]/;

function markedName(text: string): string | undefined {
  const name = nameIn(text);
  const isMarked = name !== text && /^[`[*<]/.test(text);
  return isMarked || isPlainName(name) ? name : undefined;
}

function readBullet(text: string, line: number): Row | undefined {
  const marker = bullet.exec(text)?.[0];
  if (marker === undefined) return undefined;
  const item = text.slice(marker.length).trim();
  const layout = 'bullet';
  const inner = /^`([^`]+)`$/.exec(item)?.[1] ?? item;
  const [start = '', first = ''] = /^`?([^\s`]+?)`?:?[ \t]+(?:[-–—] +)?/.exec(inner) ?? [];
  const last = splitLastDigest(inner.replace(/(?:`([^\s`]+)`)?\)?$/, '$1'));
  const digest = readLongDigest(first);
  if (digest && last) return undefined;
  const name = markedName(
    digest ? inner.slice(start.length) : (last?.rest.replace(/(?: ?:| [-–—])$/, '').trim() ?? ''),
  );
  if (name === undefined) return undefined;
  return { line, name, tag: last?.tag, digest: digest ?? last?.digest, layout };
}

/** A change that ends in a file's name is a bullet too, so a name is not enough. */
function hasLostDigest(text: string): boolean {
  const marker = bullet.exec(text)?.[0];
  if (marker === undefined) return false;
  const item = text
    .slice(marker.length)
    .replace(/\]\([^\s()]*\)/g, '')
    .replace(/[`*[]|\)$/g, '');
  const [, gap = '', first = ''] = /^(\s*)(\S*)/.exec(item) ?? [];
  const isCut = first.length > 8 && isMostlyHex(first);
  const hasLostFirst = gap.length > 1 || isFiller(first) || isCut;
  return hasLostLastDigest(item) || (hasLostFirst && hasExtension(item.trimEnd()));
}

export function markdownBullets(sink: RowSink, titles: Titles): Dialect {
  const doubts = titles.createDoubts();
  return {
    read(text, line) {
      const row = readBullet(text, line);
      if (!row || !(doubts.isConfirmed || looksLikeEntry(text.trim(), false))) return false;
      doubts.isConfirmed = true;
      sink.add(row);
      return true;
    },
    onTitle(text, line) {
      const row = readBullet(text, line);
      if (row || hasLostDigest(text)) doubts.lines.set(line, row ? [row] : DAMAGED);
    },
  };
}
