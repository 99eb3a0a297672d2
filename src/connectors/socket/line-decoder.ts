/** A socket table's lines as rows, by its `record_format`. */
import type { Batch } from '../../columns/batch.ts';
import { concatBytes } from '../../columns/concat.ts';
import { take } from '../../columns/take.ts';
import { LF } from '../../columns/text/ascii.ts';
import { type Schema, sameName, TIMESTAMP } from '../../columns/types.ts';
import { vectorOf } from '../../columns/values.ts';
import { CsvDecoder, csvColumns } from '../../formats/csv/decoder.ts';
import { dialectOptions, NONE } from '../../formats/csv/dialect.ts';
import { csvFinder } from '../../formats/csv/finder.ts';
import { JsonDecoder } from '../../formats/json/decoder.ts';
import { spellingOptions } from '../../formats/records/column-decoders.ts';
import { type DecodeRequest, decodeRows, unreadRow, wantedColumns } from '../../formats/records/decode.ts';
import { findLines } from '../../formats/records/lines.ts';
import { type ColumnDecoder, type RecordDecoder, type RecordFinder, setRecord } from '../../formats/records/records.ts';
import { loadWorkspace } from '../../formats/records/workspace.ts';
import { textDecoder } from '../../formats/text/format.ts';
import type { Options } from '../../options.ts';
import { LONGEST_LINE, type Piece } from './line-buffer.ts';

const STEP_BYTES = 1 << 18;
/** How much of a line that is over the limit its report keeps. */
const KEPT_BYTES = 1024;

export interface Step {
  readonly batch: Batch;
  readonly lines: number;
  readonly records: number;
}

export class LineDecoder {
  private readonly decoder: RecordDecoder;
  private readonly find: RecordFinder = findLines;

  constructor(
    private readonly schema: Schema,
    options: Options,
  ) {
    const columns = options.flag('includeTimestamp') ? withoutTimestamp(schema, options) : schema;
    const [{ name, type }] = columns;
    const isAsInSpark = columns.length === 1 && sameName(name, 'value') && type.kind === 'string';
    const format = options.choice('record_format', ['csv', 'json', 'text']) ?? (isAsInSpark ? 'text' : 'csv');
    if (format === 'text') this.decoder = textDecoder(columns);
    else if (format === 'json') this.decoder = new JsonDecoder(columns, spellingOptions(options), '');
    else {
      // StreamSQL splits at the delimiter alone, and fills up with NULL.
      const unquoted = options.text('quote') === undefined && { quote: NONE };
      const dialect = { ...dialectOptions(options), ...unquoted, padsRecords: true };
      if (dialect.multiLine) throw options.invalid('multiLine', 'cannot be true: each line of a socket is a record');
      this.decoder = new CsvDecoder(columns, csvColumns(columns, dialect, spellingOptions(options)), dialect);
      this.find = csvFinder(dialect);
    }
  }

  *decode(pieces: readonly Piece[], linesBefore: number, request: DecodeRequest): Generator<Step> {
    const wanted = wantedColumns(request).filter((column) => column < this.decoder.schema.length);
    let line = linesBefore;
    for (const run of runsOf(pieces)) {
      const bytes = concatBytes(run.map((piece) => piece.bytes));
      for (let at = 0; at < bytes.length; ) {
        const next = bytes.indexOf(LF, at) + 1;
        const isTooLong = next - at > LONGEST_LINE + 1;
        const space = loadWorkspace([bytes.subarray(at, isTooLong ? at + KEPT_BYTES : undefined)]);
        if (isTooLong) setRecord(space.records, 0, 0, KEPT_BYTES, 0);
        const found = isTooLong
          ? { space, table: space.records, count: 1, lines: 1, consumed: next - at }
          : this.find(space, this.decoder.capacity, true);
        const rows = isTooLong
          ? unreadRow(found, `the line is longer than the limit of ${LONGEST_LINE >> 20} MB`)
          : this.decoder.split(found, wanted);
        const columns = [...this.decoder.columns, arrivalTimes(run, at, rows.table)];
        const spans = (column: number) =>
          column < columns.length - 1 ? rows.spans(column) : { space, cells: rows.table, first: 0, stride: 3 };
        const batch = decodeRows({ schema: this.schema, columns }, { ...rows, spans }, line, request);
        at += found.consumed;
        line += found.lines;
        yield { batch, lines: found.lines, records: rows.count };
      }
    }
  }
}

function withoutTimestamp(schema: Schema, options: Options): Schema {
  const { name, type } = schema[schema.length - 1];
  if (schema.length > 1 && sameName(name, 'timestamp') && type.kind === 'timestamp') return schema.slice(0, -1);
  throw options.invalid('includeTimestamp', 'needs a last column "timestamp" of type TIMESTAMP, after the record\'s');
}

/** About a step each. Only a piece's first line can be over the limit, and such a piece begins a run. */
function* runsOf(pieces: readonly Piece[]): Generator<readonly Piece[]> {
  for (let first = 0, next = 1; first < pieces.length; first = next++) {
    let size = pieces[first].bytes.length;
    while (next < pieces.length && size + pieces[next].bytes.length <= STEP_BYTES) size += pieces[next++].bytes.length;
    yield pieces.slice(first, next);
  }
}

/** The column of `includeTimestamp`. `table` places the rows in the run's bytes, counting from `origin`. */
function arrivalTimes(run: readonly Piece[], origin: number, table: Int32Array): ColumnDecoder {
  return (_, rows) => {
    const times = run.map(({ at }) => BigInt(Math.floor(at)) * 1000n);
    let [piece, end] = [0, run[0].bytes.length];
    const pieceOf = (row: number) => {
      while (origin + table[3 * row] >= end) end += run[++piece].bytes.length;
      return piece;
    };
    return take(vectorOf(TIMESTAMP, times), rows.map(pieceOf));
  };
}
