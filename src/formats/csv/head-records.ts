/** The first records of a CSV file as strings, for working out how the file is laid out. */
import { fromUtf8 } from '../../columns/values.ts';
import type { Head } from '../records/cursor.ts';
import { afterLineEnd, countLineEnds, isLineEnd } from '../records/lines.ts';
import { loadWorkspace, MAX_RECORDS } from '../records/workspace.ts';
import { MAX_FIELDS } from './decoder.ts';
import type { Dialect } from './dialect.ts';
import { FieldSplitter } from './fields.ts';
import { csvFinder } from './finder.ts';

export interface HeadRecord {
  /** Where it lies in the head, without its line end. */
  readonly start: number;
  readonly end: number;
  readonly fields: readonly string[];
  /** How many of them are not blank. */
  readonly filled: number;
  readonly fault?: string;
}

export interface Opening {
  /** Where records may start. */
  readonly start: number;
  /** What Excel's `sep=;` line says. */
  readonly delimiter?: string;
}

/** Passes `skipRows` lines, and then a `sep=` line. `undefined` if the head ends first. */
export function openingOf({ bytes, rest }: Head, skipRows: number): Opening | undefined {
  let start = 0;
  for (let line = 0; line < skipRows; line++) {
    while (start < bytes.length && !isLineEnd(bytes[start])) start++;
    if (start === bytes.length) return rest === 'nothing' ? { start } : undefined;
    start = afterLineEnd(bytes, start, bytes.length);
  }
  const [hint, , delimiter] = /^("?)sep=([,;\t|])\1(?=[\r\n])/i.exec(fromUtf8(bytes.subarray(start, start + 8))) ?? [
    '',
  ];
  return { start: start + hint.length, delimiter };
}

/** Each is split only when it is asked for. */
export function* headRecords({ bytes, rest }: Head, from: number, dialect: Dialect): Generator<HeadRecord, undefined> {
  const find = csvFinder(dialect);
  for (let base = from, most = 32; base < bytes.length; most = MAX_RECORDS) {
    const { table, count, consumed } = find(loadWorkspace([bytes.subarray(base)]), most, rest === 'nothing');
    if (consumed === 0) return;
    const places = table.slice(0, 3 * count);
    for (let i = 0; i < count; i++) yield recordAt(bytes, base + places[3 * i], base + places[3 * i + 1], dialect);
    base += consumed;
  }
}

function recordAt(bytes: Uint8Array, start: number, end: number, dialect: Dialect): HeadRecord {
  const space = loadWorkspace([bytes.subarray(start, end)]);
  const { cells } = space;
  const splitter = new FieldSplitter(dialect);
  const count = splitter.split(space, 0, space.length, cells, 0, MAX_FIELDS);
  const fields = Array.from({ length: Math.min(count, MAX_FIELDS) }, (_, field) =>
    cells[2 * field] < 0 ? '' : fromUtf8(space.bytes.subarray(cells[2 * field], cells[2 * field + 1])),
  );
  const fault = count > MAX_FIELDS ? `there are more than the limit of ${MAX_FIELDS} fields` : splitter.fault;
  return { start, end, fields, filled: fields.filter((field) => field.trim() !== '').length, fault };
}

export function firstOf(records: Iterable<HeadRecord>, most: number): HeadRecord[] {
  const taken: HeadRecord[] = [];
  for (const record of records) if (taken.push(record) === most) break;
  return taken;
}

/** Counting from 1. */
export function lineOf({ bytes }: Head, { start }: HeadRecord): number {
  return countLineEnds(bytes, 0, start) + 1;
}
