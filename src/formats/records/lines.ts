/** Finds records that are one line each. A line ends at LF, CRLF or CR. */
import { CR, LF } from '../../columns/text/ascii.ts';
import scanner from './lines.wat';
import { type Found, setRecord } from './records.ts';
import type { Workspace } from './workspace.ts';

export function findLines(space: Workspace, most: number, atEnd: boolean): Found {
  const { bytes, length, records: table } = space;
  const count = space.scanner(scanner, 'findLines')(length, most, table.byteOffset);
  const consumed = count === 0 ? 0 : afterLineEnd(bytes, table[3 * count - 2], length);
  if (!atEnd || consumed === length || count === most) {
    return { space, table, count, consumed, lines: count, unterminated: false };
  }
  setRecord(table, count, consumed, length, count);
  return { space, table, count: count + 1, consumed: length, lines: count + 1, unterminated: true };
}

export function isLineEnd(byte: number): boolean {
  return byte === LF || byte === CR;
}

/** Where the next line starts, given where this one's end is. */
export function afterLineEnd(bytes: Uint8Array, at: number, length: number): number {
  return bytes[at] === CR && at + 1 < length && bytes[at + 1] === LF ? at + 2 : at + 1;
}

export function countLineEnds(bytes: Uint8Array, start: number, end: number): number {
  let count = 0;
  for (let at = start; at < end; at++) {
    if (bytes[at] === CR || (bytes[at] === LF && (at === 0 || bytes[at - 1] !== CR))) count++;
  }
  return count;
}
