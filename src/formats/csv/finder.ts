/** Finds the records of a CSV file, leaving out blank lines and comments. */
import { trimStart } from '../../columns/text/ascii.ts';
import { afterLineEnd, countLineEnds, findLines, isLineEnd } from '../records/lines.ts';
import { type Found, type RecordFinder, setRecord } from '../records/records.ts';
import type { Workspace } from '../records/workspace.ts';
import type { Dialect } from './dialect.ts';
import { closingQuote, isDelimiter, skipPadding } from './fields.ts';

/** Lines that repeat `header`, as in files that were joined end to end, are left out too. */
export function csvFinder(dialect: Dialect, header?: Uint8Array): RecordFinder {
  return (space, most, atEnd) => {
    const found = dialect.multiLine ? findMultiLine(dialect, space, most, atEnd) : findLines(space, most, atEnd);
    const { table } = found;
    const { bytes } = space;
    let count = 0;
    for (let i = 0; i < found.count; i++) {
      const start = table[3 * i];
      const end = table[3 * i + 1];
      if (bytes[start] === dialect.comment || trimStart(bytes, start, end) === end) continue;
      if (header && isLine(header, bytes, start, end)) continue;
      if (dialect.skipsEmptyRows && isEmptyRow(dialect, bytes, start, end)) continue;
      if (count < i) setRecord(table, count, start, end, table[3 * i + 2]);
      count++;
    }
    return count === found.count ? found : { ...found, count };
  };
}

/** Whether the record is `line`, with or without a byte-order mark before it. */
export function isLine(line: Uint8Array, bytes: Uint8Array, start: number, end: number): boolean {
  const first = bytes[start] === 0xef && bytes[start + 1] === 0xbb && bytes[start + 2] === 0xbf ? start + 3 : start;
  if (end - first !== line.length) return false;
  for (let i = 0; i < line.length; i++) {
    if (bytes[first + i] !== line[i]) return false;
  }
  return true;
}

function isEmptyRow(dialect: Dialect, bytes: Uint8Array, start: number, end: number): boolean {
  let at = skipPadding(dialect, bytes, start, end);
  while (isDelimiter(dialect, bytes, at, end)) at = skipPadding(dialect, bytes, at + dialect.delimiter.length, end);
  return at === end;
}

function findMultiLine(dialect: Dialect, space: Workspace, most: number, atEnd: boolean): Found {
  const { bytes, length, records: table } = space;
  let count = 0;
  let consumed = 0;
  let lines = 0;
  let unterminated = false;
  while (count < most && consumed < length) {
    const isComment = bytes[consumed] === dialect.comment;
    let end = consumed;
    let breaks = 0;
    for (let fieldStarts = !isComment; end < length && !isLineEnd(bytes[end]); ) {
      if (fieldStarts) {
        fieldStarts = false;
        if (dialect.trimsStart) end = skipPadding(dialect, bytes, end, length);
        if (end === length || bytes[end] !== dialect.quote) continue;
        const close = closingQuote(dialect, bytes, end + 1, length);
        breaks += countLineEnds(bytes, end, close);
        end = Math.min(close + 1, length);
      } else {
        fieldStarts = !isComment && isDelimiter(dialect, bytes, end, length);
        end += fieldStarts ? dialect.delimiter.length : 1;
      }
    }
    if (end === length && !atEnd) break;
    setRecord(table, count++, consumed, end, lines);
    lines += breaks + 1;
    unterminated = end === length;
    consumed = unterminated ? length : afterLineEnd(bytes, end, length);
  }
  return { space, table, count, consumed, lines, unterminated };
}
