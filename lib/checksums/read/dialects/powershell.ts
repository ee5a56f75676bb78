// Get-FileHash, as Format-Table, Format-List and Export-Csv write it.
import { findAlgorithm } from '../../../core/algorithms.js';
import { readDigestText } from '../digest-text.js';
import type { Dialect, RowSink } from '../row.js';

interface FileHash {
  algorithm?: string | undefined;
  hash?: string | undefined;
  path?: string | undefined;
}

function addFileHash(sink: RowSink, line: number, { algorithm, hash, path }: FileHash): true {
  if ([hash, path].some((cell) => cell && /^(?:\.\.\.|…)|(?:\.\.\.|…)$/.test(cell))) {
    sink.damaged(line, "cut off by the table's ellipsis; write the list with Export-Csv");
  } else if (!hash) {
    sink.damaged(line, 'the record has no hash');
  } else {
    const digest = readDigestText(hash);
    sink.add({ line, name: path || undefined, digest, tag: algorithm || undefined, windows: true });
  }
  return true;
}

export function powershellTable(sink: RowSink): Dialect {
  let columns: 'all' | 'hash and path' | undefined;
  return {
    follow(text, line) {
      const head = /^\s*(Algorithm +)?Hash(?: +Path)?\s*$/i.exec(text);
      if (head) columns = head[1] ? 'all' : 'hash and path';
      if (head || (columns && /^-[- ]*$/.test(text.trim()))) return true;
      if (columns === 'hash and path') {
        const [, hash, path] = /^([\da-f]{16}\S*) +(\S.*)$/is.exec(text.trim()) ?? [];
        return hash !== undefined && addFileHash(sink, line, { hash, path });
      }
      // Rows are known without their head, which -HideTableHeaders leaves out.
      const [, algorithm, hash = '', path] =
        /^\s*(\w{3,12}) +(\S+)(?: +(\S.*)?)?$/s.exec(text) ?? [];
      if (algorithm === undefined || !findAlgorithm(algorithm)) return false;
      if (!columns && !/^[\da-f]{16}/i.test(hash)) return false;
      return addFileHash(sink, line, { algorithm, hash, path: path?.trimEnd() });
    },
  };
}

export function powershellList(sink: RowSink): Dialect {
  let record: FileHash = {};
  let firstLine = 0;
  let last: { key: keyof FileHash; indent: string } | undefined;
  function end(): void {
    const { algorithm, hash, path } = record;
    if (last)
      addFileHash(sink, firstLine, {
        algorithm: algorithm?.trim(),
        hash: hash?.trim(),
        path: path?.trim(),
      });
    record = {};
    last = undefined;
  }
  return {
    end,
    follow(text, line) {
      const [label, name] = /^\s*(Algorithm|Hash|Path)[ \t]+: ?/i.exec(text) ?? [];
      if (label !== undefined && name !== undefined) {
        const key = name.toLowerCase() as keyof FileHash;
        if (key in record) end();
        if (last === undefined) firstLine = line;
        record[key] = text.slice(label.length);
        last = { key, indent: ' '.repeat(label.length) };
        return true;
      }
      if (last === undefined) return false;
      if (text.trim() === '') return true;
      // A value wider than the console goes on under its own start.
      if (text.startsWith(last.indent)) {
        record[last.key] += text.slice(last.indent.length);
        return true;
      }
      end();
      return false;
    },
  };
}

/** Undefined if a quote is left open. */
function splitCsv(text: string, delimiter: string): string[] | undefined {
  const cells = [''];
  const pieces = text.split('"');
  for (const [i, piece] of pieces.entries()) {
    const isQuoted = i % 2 === 1;
    const isDoubledQuote = !isQuoted && piece === '' && i > 0 && i < pieces.length - 1;
    const [first, ...others] = isQuoted ? [piece] : piece.split(delimiter);
    cells[cells.length - 1] += isDoubledQuote ? '"' : (first ?? '');
    for (const other of others) cells.push(other);
  }
  return pieces.length % 2 === 1 ? cells.map((cell) => cell.trim()) : undefined;
}

export function powershellCsv(sink: RowSink): Dialect {
  let delimiter = '';
  let columns: string[] = [];
  function readHead(text: string): boolean {
    if (text.length > 400 || !/hash/i.test(text)) return false;
    const found = /[,;\t|]/.exec(text)?.[0];
    const names = found === undefined ? [] : (splitCsv(text.toLowerCase(), found) ?? []);
    if (found === undefined || !names.includes('hash') || !names.includes('path')) return false;
    [delimiter, columns] = [found, names];
    return true;
  }
  return {
    follow(text, line) {
      if (readHead(text)) return true;
      // A rule shows that the head was a Markdown table's.
      if (delimiter === '|' && /^[\s|:]*-[\s|:-]*$/.test(text) && text.includes('|'))
        delimiter = '';
      if (delimiter === '' || text.startsWith('#')) return false;
      const cells = splitCsv(text, delimiter);
      if (cells?.every((cell) => cell === '')) return true;
      const [algorithm, hash, path] = ['algorithm', 'hash', 'path'].map(
        (name) => cells?.[columns.indexOf(name)],
      );
      // A title or a footer fills the first cell only.
      if (cells?.slice(1).every((cell) => cell === '') && !findAlgorithm(cells[0] ?? ''))
        return false;
      if (path && !cells?.slice(columns.length).some(Boolean))
        return addFileHash(sink, line, { algorithm, hash, path });
      sink.damaged(line, 'the CSV row is cut off, or does not fit the columns of its head');
      return true;
    },
  };
}
