// The tables and bullets of release notes.

import { quote } from '../../../core/escape.js';
import { lastComponent, nameInUrl } from '../../entry.js';
import { algorithmsOfTitle } from '../algorithm-hints.js';
import { DAMAGED, looksLikeEntry } from '../damage.js';
import { findTag, isMostlyHex, readDigestText } from '../digest-text.js';
import { hasExtension, hasLostLastDigest, isFiller, isNameAndColon } from '../lost-digests.js';
import { type Dialect, MAX_DIGESTS_PER_FILE, type Row, type RowSink } from '../row.js';
import type { Doubts, Titles } from '../titles.js';
import { isPlainName, readLongDigest, splitLastDigest } from './name-first.js';

/** The text of a cell or a name, without the emphasis, code marks or escapes. */
function plainText(marked: string): string {
  const text = /^\*\*(.+)\*\*$/s.exec(marked)?.[1] ?? marked;
  const [, code, html] = /^(?:`([^`]*)`|<code>([^<]*)<\/code>)$/.exec(text) ?? [];
  return code ?? html ?? text.replace(/\\([!-/:-@[-`{-~])/g, '$1');
}

const link = /^(\*\*)?\[([^\]]*)\]\((\S*)\)\1$/;
const TWO_NAMES = "the link's text and its address name different files";

/**
 * The same, but `[Download](…/app.zip)` names its file only in the address. Undefined if the text
 * and the address name two files.
 */
function nameIn(marked: string): string | undefined {
  const [, , label, address] = link.exec(marked) ?? [];
  if (label === undefined || address === undefined) return plainText(marked);
  const [text, target] = [plainText(label), nameInUrl(address)];
  const isSame = lastComponent(text) === target || address.endsWith(`=${text}`);
  if (isSame || !hasExtension(target)) return text;
  return hasExtension(text) ? undefined : target;
}

function splitCells(text: string): string[] {
  const cells = text.trim().split(/(?<!\\)\|/);
  if (cells[0] === '') cells.shift();
  if (cells.at(-1) === '') cells.pop();
  return cells.map((cell) => cell.trim().replaceAll('\\|', '|'));
}

interface Column {
  kind: 'name' | 'size' | 'rough size' | 'algorithm' | 'digest' | 'qualified digest' | 'other';
  /** The algorithm of a digest in this column, known or not, or the whole of a qualified head. */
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
  const tag = rest.replace(/\b(?:file|value|hex|base64)\b|[(),:]/gi, '').trim();
  const known = [tag, tag.replaceAll(' ', '')].find(findTag);
  if (known !== undefined || (tag === '' && rest !== head)) return { kind: 'digest', tag: known };
  // `Previous SHA-512` and `SHA-512 (uncompressed)` are digests of something else.
  if (algorithmsOfTitle(head).length > 0) return { kind: 'qualified digest', tag: head };
  return { kind: 'other', tag: tag || undefined };
}

function readColumns(text: string): Column[] {
  const heads = splitCells(text).map((cell) =>
    plainText(link.exec(cell)?.[2] ?? cell).replace(/^[*_]{1,2}|[*_]{1,2}$/g, ''),
  );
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
    const mayBeDigest = kind === 'other' || kind === 'qualified digest';
    return kind === 'digest' || (mayBeDigest && readLongDigest(value)) ? { kind, tag, value } : [];
  });
  if (!digests.some(({ value }) => readLongDigest(value))) return undefined;
  if (digests.length > MAX_DIGESTS_PER_FILE) return 'the table has too many columns of digests';
  const unclear = digests.find(
    ({ kind, tag }) =>
      kind === 'qualified digest' || (kind === 'other' && !tag && digests.length > 1),
  );
  if (unclear)
    return `the digest under ${quote(unclear.tag ?? '')} may not be this file's; a head must name only an algorithm`;
  const nameCell = cellOf('name');
  if (nameCell === undefined) return "the table's head does not say which column is the 'File'";
  const name = nameIn(nameCell);
  if (name === undefined) return TWO_NAMES;
  const bytes = /^(\d{1,15}|\d{1,3}(?:,\d{3}){1,4})(?: B| bytes)?$/.exec(
    plainText(cellOf('size') ?? ''),
  )?.[1];
  return digests.map(({ tag, value }) => ({
    line,
    name,
    isStrict: true,
    tag: tag ?? (plainText(cellOf('algorithm') ?? '') || undefined),
    digest: readDigestText(value),
    size: bytes === undefined ? undefined : Number(bytes.replaceAll(',', '')),
  }));
}

/** Below a blank line, a bar may also part two links or phrases. */
function looksLikeRow(text: string): boolean {
  const isRemnant = (cell: string): boolean => isFiller(cell) || /^`?[\da-f]*`?$/i.test(cell);
  return /^\||\|$/.test(text.trim()) || splitCells(text).some(isRemnant);
}

export function markdownTable(sink: RowSink, titles: Titles): Dialect {
  let previous: { text: string; line: number } | undefined;
  let table: { columns: Column[]; doubts: Doubts } | undefined;
  const withDigestHead: Doubts[] = [];
  let hasEntries = false;
  let isBelowBlank = false;

  function startTable(head: { text: string; line: number }, ruleLine: number): void {
    table?.doubts.lines.delete(head.line);
    isBelowBlank = false;
    table = { columns: readColumns(head.text), doubts: titles.createDoubts() };
    table.doubts.lines.set(head.line, []).set(ruleLine, []);
    if (table.columns.some(({ kind }) => kind === 'digest')) withDigestHead.push(table.doubts);
  }

  return {
    follow(text, line) {
      if (!text.includes('|')) {
        if (previous && text.trim() !== '') previous = table = undefined;
        isBelowBlank = true;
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
      isBelowBlank = false;
      if (typeof rows === 'string') sink.damaged(line, rows);
      else for (const row of rows) sink.add(row);
      return true;
    },
    onTitle(text, line) {
      if (table === undefined || previous?.line !== line || /^[\s|:-]+$/.test(text)) return;
      const cause = 'the row has lost its digest, or does not fit the columns of its head';
      const rows = readTableRow(table.columns, text, line);
      if (rows || !isBelowBlank || looksLikeRow(text)) table.doubts.lines.set(line, rows ?? cause);
    },
    end() {
      for (const doubts of withDigestHead) doubts.isConfirmed ||= hasEntries;
    },
  };
}

const bullet = /^\s*(?:[-*+]|\d{1,4}[.)])[ \t]/;

const NESTED =
  'a digest in a nested bullet is not read, since the bullet above may say whose it is';

/** Undefined if the item is no entry, and the cause if it cannot be read. */
function readItem(item: string, line: number): Row[] | string | undefined {
  const inner = /^`([^`]+)`$/.exec(item)?.[1] ?? item;
  const [start = '', first = ''] = /^`?([^\s`]+?)`?:?[ \t]+(?:[-–—] +)?/.exec(inner) ?? [];
  const last = splitLastDigest(inner.replace(/(?:`([^\s`]+)`)?\)?$/, '$1'));
  const digest = readLongDigest(first);
  if (digest && last) return undefined;
  const marked = digest
    ? inner.slice(start.length)
    : (last?.rest.replace(/(?: ?:| [-–—])$|:(?=\*\*$)/, '').trim() ?? '');
  const name = nameIn(marked);
  if (name === undefined) return TWO_NAMES;
  const isMarked = name !== marked && /^[`[*<]/.test(marked) && !findTag(name);
  if (!isMarked && !isPlainName(name)) return undefined;
  return [{ line, name, tag: last?.tag, digest: digest ?? last?.digest, layout: 'bullet' }];
}

/** Whether the digest before a name is lost. `Skip tests in setup.py` is a sentence. */
function hasLostFirstDigest(item: string): boolean {
  const [, gap = '', first = '', rest = ''] = /^(\s*)(\S*)(.*)$/s.exec(item.trimEnd()) ?? [];
  if (rest === '' && /^[\da-f]+$/i.test(first)) return true;
  const isSentence = /^[A-Z][a-z]+ \S|^[a-z]+ \S+ /.test(first + rest);
  const isCut = first.length > 8 && isMostlyHex(first);
  return (
    (gap.length > 1 || isCut || (isFiller(first) && !isSentence)) && hasExtension(first + rest)
  );
}

/** A change that ends in a file's name is a bullet too, so a name is not enough. */
function hasLostDigest(item: string, followsEntry: boolean): boolean {
  const [, name = ''] = /^(\S+): +\S+(?: \(.*)?$/s.exec(item) ?? [];
  return hasExtension(name) || hasLostLastDigest(item, followsEntry) || hasLostFirstDigest(item);
}

export function markdownBullets(sink: RowSink, titles: Titles): Dialect {
  const doubts = titles.createDoubts();
  /** The indent of the outermost bullets of the current list. */
  let outerIndent: number | undefined;
  let isNested = false;
  let followsBlank = false;
  let entryLine: number | undefined;
  /** A bullet such as `- Fixes:`, which has lost no digest if others are nested under it. */
  let labelLine: number | undefined;

  function readBullet(text: string, line: number): Row[] | string | undefined {
    const marker = bullet.exec(text)?.[0];
    if (marker === undefined) return undefined;
    const item = text.slice(marker.length).trim();
    const rows = readItem(item, line);
    const holdsDigest =
      rows !== undefined || readLongDigest(item.split(/[\s`]+/).findLast(Boolean) ?? '');
    return isNested && holdsDigest ? NESTED : rows;
  }

  return {
    follow(text) {
      const indent = text.search(/\S/);
      const isBullet = bullet.test(text);
      const width = isBullet ? text.slice(0, indent).replaceAll('\t', '    ').length : 0;
      isNested = isBullet && width > (outerIndent ?? width);
      if (isBullet && !isNested) outerIndent = width;
      else if (indent === 0 && (followsBlank || text[0] === '#')) outerIndent = undefined;
      if (isNested && labelLine !== undefined) doubts.lines.delete(labelLine);
      followsBlank = indent < 0;
      if (!followsBlank) labelLine = undefined;
      return false;
    },
    read(text, line) {
      const rows = readBullet(text, line);
      if (!rows || !(doubts.isConfirmed || looksLikeEntry(text.trim(), false))) return false;
      doubts.isConfirmed = true;
      entryLine = line;
      if (typeof rows === 'string') sink.damaged(line, rows);
      else for (const row of rows) sink.add(row);
      return true;
    },
    onTitle(text, line) {
      const marker = bullet.exec(text)?.[0];
      if (marker === undefined) return;
      const rows = readBullet(text, line);
      const item = text
        .slice(marker.length)
        .replace(/\]\([^\s()]*\)/g, '')
        .replace(/[`*[]|\)$/g, '');
      if (rows || hasLostDigest(item, entryLine === line - 1))
        doubts.lines.set(line, rows ?? DAMAGED);
      else if (!isNested && isNameAndColon(item)) {
        doubts.lines.set(line, DAMAGED);
        labelLine = line;
      }
    },
  };
}
