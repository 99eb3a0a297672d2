/** Columns to CSV records, which the same dialect reads back. */
import { CR, LF, SPACE } from '../../columns/text/ascii.ts';
import { isValid } from '../../columns/validity.ts';
import { fromUtf8 } from '../../columns/values.ts';
import type { FixedVector, Vector } from '../../columns/vector.ts';
import { HeadraceError } from '../../errors.ts';
import type { ByteWriter } from '../byte-writer.ts';
import { shown } from '../records/column-decoders.ts';
import type { ScalarWriters, ValueWriter } from '../records/scalar-writers.ts';
import { type Dialect, NONE } from './dialect.ts';

/** Writes a row of the columns, none of them nested, with no line end. */
export function csvRecordWriter(columns: readonly Vector[], dialect: Dialect, scalars: ScalarWriters): ValueWriter {
  const { delimiter, nullValue } = dialect;
  const writers = columns.map((column): ValueWriter => {
    if (column.layout !== 'bytes') return scalars(column as FixedVector);
    return (out, row) => out.copy(column.data, column.offsets[row], column.offsets[row + 1]);
  });
  return (out, row) => {
    for (let i = 0; i < writers.length; i++) {
      if (i > 0) out.copy(delimiter);
      const start = out.length;
      if (isValid(columns[i].validity, row)) {
        writers[i](out, row);
        if (needsQuotes(out, start, dialect)) quoteFrom(out, start, dialect);
      } else out.copy(nullValue);
    }
  };
}

function needsQuotes({ bytes, length }: ByteWriter, start: number, dialect: Dialect): boolean {
  const { delimiter, quote, comment } = dialect;
  if (start === length) return quote !== NONE;
  if (bytes[start] === comment) return true;
  if ((dialect.trimsStart && bytes[start] <= SPACE) || (dialect.trimsEnd && bytes[length - 1] <= SPACE)) return true;
  for (let at = start; at < length; at++) {
    const byte = bytes[at];
    if (byte === delimiter[0] || byte === quote || byte === LF || byte === CR) return true;
  }
  return false;
}

function quoteFrom(out: ByteWriter, start: number, { quote, escape: given, delimiter }: Dialect): void {
  const text = out.bytes.slice(start, out.length);
  if (quote === NONE) {
    if (![fromUtf8(delimiter), '\n', '\r'].some((mark) => fromUtf8(text).includes(mark))) return;
    const message = `${shown(text, 0, text.length)} cannot be written as CSV without quotes. Set 'quote'.`;
    throw new HeadraceError('BAD_DATA', message);
  }
  const mark = given === NONE ? quote : given;
  out.length = start;
  out.byte(quote);
  for (const byte of text) {
    if (byte === quote || byte === mark) out.byte(mark);
    out.byte(byte);
  }
  out.byte(quote);
}
