/** What the head of a JSON file tells of its layout. */
import { fieldIndex, type Schema } from '../../columns/types.ts';
import { fromUtf8 } from '../../columns/values.ts';
import type { Head } from '../records/cursor.ts';
import { isLineEnd } from '../records/lines.ts';
import { findValues } from './finder.ts';
import {
  CLOSE_OBJECT,
  OPEN_ARRAY,
  OPEN_OBJECT,
  skipColon,
  skipComma,
  skipSpace,
  skipString,
  skipValue,
  undoEscapes,
} from './syntax.ts';

export const SPANNING = { find: findValues, multiLine: true, oversizeAdvice: '' };

/**
 * Whether the first value goes on past its line, or the line is so long that it is best taken apart. A line that is
 * merely cut short is followed by a new record, and stays one bad record. `undefined` if it is too soon to tell.
 */
export function spansLines({ bytes, rest }: Head): boolean | undefined {
  const start = skipSpace(bytes, 0, bytes.length);
  let end = start;
  while (end < bytes.length && !isLineEnd(bytes[end])) end++;
  const line = fromUtf8(bytes.subarray(start, end)).trimEnd();
  const mayGrow = rest === 'unwritten' || rest === 'unread';
  if (end === bytes.length) {
    if (rest === 'nothing' || rest === 'unwritten') return mayGrow ? undefined : false;
    return /^\[\s*\{/.test(line) || /\} ?\{"/.test(line);
  }
  const isOpen = line[0] === '[' ? /^\[\s*($|\{)/.test(line) && !line.endsWith(']') : /^\{(.*[,{[])?$/s.test(line);
  if (!isOpen) return false;
  const next = skipSpace(bytes, end, bytes.length);
  if (next === bytes.length) return mayGrow ? undefined : false;
  const first = String.fromCharCode(bytes[next]);
  if (line[0] === '[') return '{",]'.includes(first);
  return first === '"' || (line.endsWith('[') && !isLineEnd(bytes[next - 1]));
}

/** A file that is one object with its rows in a field would otherwise be a single row of NULLs. */
export function wrapperFault(schema: Schema, { bytes, rest }: Head): string | undefined {
  const start = skipSpace(bytes, 0, bytes.length);
  const isColumn = ([name]: Member) => fieldIndex(schema, name) >= 0;
  const holdsRows = ([, at]: Member) =>
    bytes[at] === OPEN_ARRAY &&
    2 * [...membersAt(bytes, skipSpace(bytes, at + 1, bytes.length))].filter(isColumn).length > schema.length;
  let wrapper: string | undefined;
  for (const member of membersAt(bytes, start)) {
    if (isColumn(member)) return undefined;
    if (holdsRows(member)) wrapper ??= member[0];
  }
  if (wrapper === undefined) return undefined;
  const end = skipValue(bytes, start, bytes.length, 0);
  if (end < 0 ? rest !== 'unread' : skipSpace(bytes, end, bytes.length) < bytes.length) return undefined;
  const remedy = 'declare that as an ARRAY<STRUCT<...>> column, and explode it';
  return `the file is one object, with its rows inside the field ${JSON.stringify(wrapper)} (${remedy})`;
}

/** A name, and where its value starts. */
type Member = readonly [string, number];

/** The members of the object at `start`, as far as it is well formed. */
export function* membersAt(bytes: Uint8Array, start: number): Generator<Member> {
  const end = bytes.length;
  if (bytes[start] !== OPEN_OBJECT) return;
  for (let at = skipSpace(bytes, start + 1, end); at >= 0; ) {
    const nameEnd = skipString(bytes, at, end);
    const value = nameEnd < 0 ? nameEnd : skipColon(bytes, nameEnd, end);
    if (value < 0) return;
    yield [stringAt(bytes, at, nameEnd), value];
    at = skipValue(bytes, value, end, 1);
    if (at >= 0) at = skipComma(bytes, at, end, CLOSE_OBJECT);
  }
}

/** The text of a valid string, given with its quotes. */
export function stringAt(bytes: Uint8Array, start: number, end: number): string {
  const plain = new Uint8Array(end - start);
  return fromUtf8(plain.subarray(0, undoEscapes(bytes, start + 1, end - 1, plain, 0)));
}
