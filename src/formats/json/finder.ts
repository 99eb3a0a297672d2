/**
 * Finds the records of `multiLine` JSON: top-level values, and the items of top-level arrays. It only matches brackets;
 * the decoder checks the syntax. Inside an array it stops just before a comma, which is how it knows, with no state,
 * that it is inside one when it goes on.
 */
import { BACKSLASH, COMMA, QUOTE } from '../../columns/text/ascii.ts';
import { countLineEnds, isLineEnd } from '../records/lines.ts';
import { type Found, setRecord } from '../records/records.ts';
import type { Workspace } from '../records/workspace.ts';
import { CLOSE_ARRAY, CLOSE_OBJECT, OPEN_ARRAY, OPEN_OBJECT, skipSpace } from './syntax.ts';

export function findValues(space: Workspace, most: number, atEnd: boolean): Found {
  const { bytes, length, records: table } = space;
  let count = 0;
  let consumed = 0;
  let lines = 0;
  let unterminated = false;
  let damage: string | undefined;
  const consume = (next: number) => {
    lines += countLineEnds(bytes, consumed, next);
    consumed = next;
  };
  while (count < most) {
    consume(skipSpace(bytes, consumed, length));
    if (consumed === length) break;
    const inArray = bytes[consumed] === OPEN_ARRAY || bytes[consumed] === COMMA;
    const start = inArray ? skipSpace(bytes, consumed + 1, length) : consumed;
    const isValue = start < length && !(inArray && bytes[start] === CLOSE_ARRAY);
    const end = isValue ? valueEnd(bytes, start, length) : start;
    const next = end < 0 ? length : inArray ? skipSpace(bytes, end, length) : end;
    if (end < 0 || (inArray && next === length)) {
      if (!atEnd) break;
      unterminated = true;
      if (end >= 0) damage = 'the file ends inside a JSON array';
    }
    consume(start);
    if (isValue) setRecord(table, count++, start, end < 0 ? length : end, lines);
    consume(inArray && next < length && bytes[next] === CLOSE_ARRAY ? next + 1 : next);
  }
  return { space, table, count, consumed, lines, unterminated, damage };
}

/** -1 if the input ends first. Text that is in no bracket runs to a comma, a bracket or the end of its line. */
function valueEnd(bytes: Uint8Array, start: number, length: number): number {
  let depth = 0;
  for (let at = start; at < length; at++) {
    const byte = bytes[at];
    if (byte === QUOTE) {
      // No string holds a line end, so one that is left open spoils no more than its line.
      for (at++; at < length && bytes[at] !== QUOTE && !isLineEnd(bytes[at]); at++) {
        if (bytes[at] === BACKSLASH) at++;
      }
    } else if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) {
      if (depth++ === 0 && at > start) return at;
    } else if (byte === CLOSE_OBJECT || byte === CLOSE_ARRAY) {
      if (depth === 0 && at > start) return at;
      if (--depth <= 0) return at + 1;
    } else if (depth === 0 && at > start && (byte === COMMA || isLineEnd(byte))) {
      return at;
    }
  }
  return -1;
}
