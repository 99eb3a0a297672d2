/** Decodes Avro messages, each one record: bare, or after a zero byte and the id of its schema in a registry. */
import type { Schema } from '../../columns/types.ts';
import type { ColumnDecoder, RecordDecoder, Records, Rows, Spans } from '../records/records.ts';
import { MAX_CELLS, MAX_RECORDS } from '../records/workspace.ts';
import { avroColumn, decodeByChoice, lenientColumn, matchFields, splitRecord } from './columns.ts';
import { AvroCursor } from './cursor.ts';
import { type Avro, AvroFault, type AvroRecord } from './schema.ts';

const FRAME_BYTES = 5;

/** How the records of one schema are read. */
interface Reading {
  readonly record: AvroRecord;
  readonly slots: readonly number[];
  readonly columns: readonly ColumnDecoder[];
}

interface RecordSpans extends Spans {
  /** Each row's schema. */
  readonly ids?: Int32Array;
}

/** The id in a framed message, or -1 if it is not framed. */
export function schemaIdOf(bytes: Uint8Array, start: number, end: number): number {
  if (end - start < FRAME_BYTES || bytes[start] !== 0 || bytes[start + 1] > 0x7f) return -1;
  return (bytes[start + 1] << 24) | (bytes[start + 2] << 16) | (bytes[start + 3] << 8) | bytes[start + 4];
}

export class AvroDecoder implements RecordDecoder {
  readonly columns: readonly ColumnDecoder[];
  readonly capacity: number;
  /** By id. A string says why there is none. */
  private readonly readings = new Map<number, Reading | string>();

  /** With no `bare` schema the messages are framed, and their schemas must be learnt. Throws an `AvroFault`. */
  constructor(
    readonly schema: Schema,
    private readonly bare?: Avro,
  ) {
    this.capacity = Math.min(MAX_RECORDS, Math.ceil(MAX_CELLS / 2 / schema.length));
    if (bare) this.readings.set(0, this.readingOf(bare, avroColumn));
    this.columns = schema.map(({ type }, column) => {
      const unread = avroColumn({ kind: 'null', scale: 0 }, type);
      const decoderOf = (id: number) => {
        const reading = this.readings.get(id);
        return typeof reading === 'object' ? reading.columns[column] : unread;
      };
      return (spans: RecordSpans, rows, fail) =>
        decodeByChoice(
          type,
          rows.map((row) => spans.ids?.[row] ?? -1),
          decoderOf,
          spans,
          rows,
          fail,
        );
    });
  }

  knows(id: number): boolean {
    return this.readings.has(id);
  }

  /** A string says why the id has no schema. */
  learn(id: number, avro: Avro | string): void {
    const isRecord = typeof avro !== 'string' && avro.kind === 'record';
    const cause = typeof avro === 'string' ? avro : `its Avro schema, number ${id}, is not a record`;
    this.readings.set(id, isRecord ? this.readingOf(avro, lenientColumn) : cause);
  }

  split({ space, count, table }: Records): Rows {
    const stride = 2 * this.schema.length;
    const cells = space.cells.fill(-1, 0, count * stride);
    const ids = new Int32Array(count);
    const faults = new Map<number, string>();
    const cursor = new AvroCursor(space.bytes);
    for (let row = 0; row < count; row++) {
      const end = table[3 * row + 1];
      ids[row] = this.bare ? 0 : schemaIdOf(space.bytes, table[3 * row], end);
      const reading = this.readings.get(ids[row]) ?? "it does not start with a zero byte and a schema's id";
      if (typeof reading === 'string') {
        faults.set(row, reading);
        continue;
      }
      try {
        cursor.enter(table[3 * row] + (this.bare ? 0 : FRAME_BYTES), end);
        splitRecord(cursor, reading.record, reading.slots, cells, row * stride);
        if (cursor.at < end)
          throw new AvroFault(`${end - cursor.at} bytes follow the Avro value, so it has another schema`);
      } catch (error) {
        if (!(error instanceof AvroFault)) throw error;
        const isFramed = this.bare && schemaIdOf(space.bytes, table[3 * row], end) >= 0;
        faults.set(row, error.message + (isFramed ? " (if a registry framed it, set 'schema.registry.url')" : ''));
        cells.fill(-1, row * stride, (row + 1) * stride);
      }
    }
    const spans = (column: number): RecordSpans => ({ space, cells, first: 2 * column, stride, ids });
    return { space, count, table, faults, spans };
  }

  private readingOf(record: Avro, columnOf: typeof avroColumn): Reading {
    if (record.kind !== 'record') throw new AvroFault('it is not a record');
    const { types, slots } = matchFields(record, this.schema);
    const columns = this.schema.map(({ name, type }, column) => {
      try {
        return columnOf(types[column], type);
      } catch (error) {
        throw error instanceof AvroFault ? new AvroFault(`in column "${name}", ${error.message}`) : error;
      }
    });
    return { record, slots, columns };
  }
}
