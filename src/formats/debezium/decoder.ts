/** Decodes change events into rows: none for a tombstone, two for an update, and otherwise one. */
import { concat } from '../../columns/concat.ts';
import type { DataType, Schema } from '../../columns/types.ts';
import type { Vector } from '../../columns/vector.ts';
import { Cells } from '../json/cells.ts';
import { MemberSplitter } from '../json/members.ts';
import {
  type ColumnDecoder,
  type RecordDecoder,
  type Records,
  type Rows,
  type Spans,
  setRecord,
} from '../records/records.ts';
import { MAX_CELLS, MAX_RECORDS } from '../records/workspace.ts';
import { EnvelopeDecoders } from './connect-schema.ts';
import { EventSplitter } from './event.ts';
import type { Defaults } from './spellings.ts';

const MOST_ROWS_OF_EVENT = 2;

interface EventSpans extends Spans {
  /** For each row, the decoders that its envelope asks for. */
  readonly decoders?: readonly (readonly ColumnDecoder[])[];
}

export class DebeziumDecoder implements RecordDecoder {
  readonly columns: readonly ColumnDecoder[];
  readonly capacity: number;
  private readonly envelopes: EnvelopeDecoders;

  constructor(
    readonly schema: Schema,
    defaults: Defaults,
    private readonly cutOffAdvice: string,
  ) {
    this.envelopes = new EnvelopeDecoders(schema, defaults);
    this.columns = schema.map(({ type }, column) => this.byEnvelope(type, column));
    this.capacity = Math.ceil(Math.min(MAX_RECORDS, MAX_CELLS / 2 / schema.length) / MOST_ROWS_OF_EVENT);
  }

  split({ space, count, table: records }: Records, wanted: readonly number[]): Rows {
    const events = new EventSplitter(space, this.cutOffAdvice);
    const members = new MemberSplitter(wanted.map((column) => this.schema[column].name));
    const cells = new Cells(space, wanted.length, space.cells);
    const table = new Int32Array(3 * MOST_ROWS_OF_EVENT * count);
    const kinds = new Uint8Array(MOST_ROWS_OF_EVENT * count);
    const faults = new Map<number, string>();
    const decoders: (readonly ColumnDecoder[])[] = [];
    const addRow = (record: number, columns: readonly ColumnDecoder[]) => {
      setRecord(table, cells.rows, records[3 * record], records[3 * record + 1], records[3 * record + 2]);
      decoders.push(columns);
      return cells.addRow();
    };
    for (let record = 0; record < count; record++) {
      const event = events.split(records[3 * record], records[3 * record + 1]);
      const columns = typeof event !== 'string' && event.schema ? this.envelopes.of(event.schema) : this.envelopes.bare;
      if (typeof event === 'string' || !columns) {
        faults.set(cells.rows, typeof event === 'string' ? event : 'its "schema" is not a Kafka Connect schema');
        addRow(record, this.envelopes.bare);
        continue;
      }
      for (const { kind, start, end } of event.images) {
        kinds[cells.rows] = kind;
        members.split(cells, addRow(record, columns), start, end);
      }
    }
    const spans = (column: number): EventSpans => ({ ...cells.spans(wanted.indexOf(column)), decoders });
    return { space, count: cells.rows, table, faults, kinds, spans };
  }

  /** Decodes each run of rows whose envelopes are alike. */
  private byEnvelope(type: DataType, column: number): ColumnDecoder {
    return (spans: EventSpans, rows, fail) => {
      const { decoders } = spans;
      if (!decoders || rows.length === 0) return this.envelopes.bare[column](spans, rows, fail);
      const parts: Vector[] = [];
      for (let start = 0, end = 1; start < rows.length; start = end++) {
        const columns = decoders[rows[start]];
        while (end < rows.length && decoders[rows[end]] === columns) end++;
        parts.push(columns[column](spans, rows.subarray(start, end), (i, cause) => fail(start + i, cause)));
      }
      return concat(type, parts);
    };
  }
}
