/** Decodes CSV records into a schema's columns. */
import { type Field, isNested, type Schema, sameName, typeName } from '../../columns/types.ts';
import { fromUtf8 } from '../../columns/values.ts';
import { layoutOf } from '../../columns/vector.ts';
import { HeadraceError } from '../../errors.ts';
import { bytesDecoder, fixedDecoder, type Spellings } from '../records/column-decoders.ts';
import type { ColumnDecoder, RecordDecoder, Records, Rows, Spans } from '../records/records.ts';
import { MAX_CELLS, MAX_RECORDS } from '../records/workspace.ts';
import { type Dialect, delimiterOption, USUAL_DELIMITERS } from './dialect.ts';
import { FieldSplitter } from './fields.ts';
import scanner from './fields.wat';
import { isLine } from './finder.ts';

/** Spark's limit too. */
export const MAX_FIELDS = 20480;

const NO_VALUE = /^(#?n\/?a|null|none|nil|\\N|-)$/i;

/** What the head of a file has shown. */
export interface Fields {
  /** Which field of a record each column is. */
  readonly positions?: readonly number[];
  /** A value past this many fields makes a bad record: a delimiter in some value may have shifted the others. */
  readonly most?: number;
  /** Lines that are no rows, and why. */
  readonly strays?: readonly { readonly line: Uint8Array; readonly cause: string }[];
}

export class CsvDecoder implements RecordDecoder {
  readonly capacity: number;
  /** The fields that a record must have. */
  private readonly width: number;
  private readonly splitter: FieldSplitter;
  private readonly fields: readonly number[];
  private readonly most: number;
  private readonly strays: NonNullable<Fields['strays']>;

  constructor(
    readonly schema: Schema,
    readonly columns: readonly ColumnDecoder[],
    private readonly dialect: Dialect,
    { positions = schema.map((_, column) => column), most = 2 ** 31 - 1, strays = [] }: Fields = {},
  ) {
    this.fields = positions;
    this.strays = strays;
    this.width = Math.max(0, ...positions) + 1;
    this.most = Math.max(most, this.width);
    this.capacity = Math.min(MAX_RECORDS, Math.floor(MAX_CELLS / this.width));
    this.splitter = new FieldSplitter(dialect);
  }

  split(records: Records): Rows {
    const { space, count, table } = records;
    const { cells } = space;
    const { width, splitter, dialect } = this;
    const stride = 2 * width;
    const faults = new Map<number, string>();
    for (const row of this.splitUsual(records)) {
      const [start, end] = [table[3 * row], table[3 * row + 1]];
      const found = splitter.split(space, start, end, cells, row * stride, width);
      if (splitter.filled > this.most) faults.set(row, tooManyFields(splitter.filled, this.most));
      if (found >= width && splitter.fault === undefined) continue;
      cells.fill(-1, row * stride + 2 * found, (row + 1) * stride);
      if (dialect.padsRecords && splitter.fault === undefined) continue;
      faults.set(row, splitter.fault ?? tooFewFields(found, width, space.bytes.subarray(start, end)));
    }
    for (const { line, cause } of this.strays) {
      for (let row = 0; row < count; row++) {
        if (!isLine(line, space.bytes, table[3 * row], table[3 * row + 1])) continue;
        cells.fill(-1, row * stride, (row + 1) * stride);
        faults.set(row, cause);
      }
    }
    const spans = (column: number) => {
      const located = { space, cells, first: 2 * this.fields[column], stride };
      if (dialect.nullValue.length > 0) markNulls(located, count, dialect.nullValue);
      return located;
    };
    return { space, count, table, faults, spans };
  }

  /** Splits what SIMD can, and returns the rows that are left. */
  private splitUsual({ space, count, table }: Records): Int32Array {
    const { delimiter, quote, trimsStart, trimsEnd } = this.dialect;
    const { cells, notes } = space;
    if (delimiter.length > 1 || trimsStart || trimsEnd) return notes.subarray(0, count).map((_, row) => row);
    const splitFields = space.scanner(scanner, 'splitFields');
    const places = [table.byteOffset, count, cells.byteOffset, this.width, notes.byteOffset];
    return notes.subarray(0, splitFields(...places, delimiter[0], quote, this.dialect.escape, this.most));
  }
}

export function csvColumns(schema: Schema, dialect: Dialect, spellings: Spellings): ColumnDecoder[] {
  if (schema.length > MAX_FIELDS) {
    throw new HeadraceError('LIMIT_EXCEEDED', `CSV has at most ${MAX_FIELDS} columns. Declare fewer.`);
  }
  return schema.map((field) => {
    const { name, type } = field;
    if (isNested(type)) {
      throw new HeadraceError(
        'UNSUPPORTED',
        `Column "${name}" is ${typeName(type)}, which CSV cannot hold. Declare it as STRING, or use json or parquet.`,
      );
    }
    if (layoutOf(type) === 'bytes') return bytesDecoder(type, dialect.nullValue.length === 0);
    return advising(field, fixedDecoder(type, spellings(type)));
  });
}

/** A value that is its column's name is most likely a header, and one such as `n/a` a NULL. */
function advising({ name }: Field, decode: ColumnDecoder): ColumnDecoder {
  return (spans, rows, fail) =>
    decode(spans, rows, (index, cause) => {
      const cell = spans.first + rows[index] * spans.stride;
      const text = fromUtf8(spans.space.bytes.subarray(spans.cells[cell], spans.cells[cell + 1]));
      if (sameName(text.trim(), name)) fail(index, `${cause} (if this line is a header, set 'header'='true')`);
      else if (!NO_VALUE.test(text)) fail(index, cause);
      else fail(index, `${cause} (if it means NULL, set 'nullValue'='${text.replace('\\', '\\\\')}')`);
    });
}

function tooFewFields(found: number, width: number, record: Uint8Array): string {
  const cause = `the record has ${found} ${found === 1 ? 'field' : 'fields'} where ${width} are needed`;
  const likely = found === 1 ? USUAL_DELIMITERS.find((each) => record.includes(each.charCodeAt(0))) : undefined;
  if (likely) return `${cause} (perhaps the file needs ${delimiterOption(likely)})`;
  return found === 1 ? `${cause} (for a title, set 'skipRows'; for notes, 'comment')` : cause;
}

function tooManyFields(found: number, most: number): string {
  const advice = "quote a value that holds the delimiter, or set 'ignoreSurplusFields'='true'";
  return `the record has ${found} fields where ${most} are expected (${advice})`;
}

function markNulls({ space: { bytes }, cells, first, stride }: Spans, count: number, nullValue: Uint8Array): void {
  for (let row = 0, cell = first; row < count; row++, cell += stride) {
    const start = cells[cell];
    if (start < 0 || cells[cell + 1] - start !== nullValue.length) continue;
    let same = 0;
    while (same < nullValue.length && bytes[start + same] === nullValue[same]) same++;
    if (same === nullValue.length) cells[cell] = -1;
  }
}
