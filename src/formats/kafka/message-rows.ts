/** Messages to batches. A table's columns are what the value decodes to, and any of the message's metadata. */
import type { Batch, ScanRequest } from '../../columns/batch.ts';
import type { Schema } from '../../columns/types.ts';
import type { BadRecord } from '../format.ts';
import { decodeRows, wantedColumns } from '../records/decode.ts';
import { type ColumnDecoder, type RecordDecoder, type Rows, setRecord } from '../records/records.ts';
import { loadWorkspace, MAX_RECORDS } from '../records/workspace.ts';
import { HEADERS, KEY, type Messages, SPAN_WORDS, VALUE } from './messages.ts';
import { type LoadedMessages, type Metadata, metadataColumn } from './metadata-columns.ts';

export interface MessageLayout {
  readonly schema: Schema;
  /** For each column: which metadata it is, or its position in the decoder's schema. */
  readonly sources: readonly (Metadata | number)[];
  /** With one, a tombstone gives no row. */
  readonly decoder?: RecordDecoder;
}

/** `origin` names the topic, partition and offset. */
export type BadMessageHandler = (origin: string, record: BadRecord) => 'null' | 'drop';

/** What the shared workspace holds. */
const STEP_BYTES = 1 << 20;
/** Advice that only a file can follow. */
const FOR_FILES = / \((?:for another encoding|if this line is a header)[^()]*\)/;

export class MessageRows {
  private readonly wanted: readonly number[];

  constructor(
    private readonly layout: MessageLayout,
    private readonly request: ScanRequest,
    private readonly onBadRecord: BadMessageHandler,
  ) {
    const sources = wantedColumns(request).map((column) => layout.sources[column]);
    this.wanted = sources.filter((source) => typeof source === 'number');
  }

  /** Yields no empty batch. */
  *of(messages: Messages, topic: string, partition: number): Generator<Batch> {
    const { count, spans } = messages;
    const capacity = this.layout.decoder?.capacity ?? MAX_RECORDS;
    for (let first = 0, next = 0; first < count; first = next) {
      const key = first * SPAN_WORDS + KEY;
      const shift = spans[key] < 0 ? spans[key + 1] : spans[key];
      next = firstPast(spans, first + 1, Math.min(count, first + capacity), shift + STEP_BYTES);
      const space = loadWorkspace([messages.bytes.subarray(shift, endOf(spans, next - 1))]);
      const batch = this.step({ topic, partition, messages, space, shift }, first, next);
      if (batch.length > 0) yield batch;
    }
  }

  private step(loaded: LoadedMessages, first: number, next: number): Batch {
    const { topic, partition, messages, space, shift } = loaded;
    const { schema, sources, decoder } = this.layout;
    const table = space.records;
    const count = listValues(messages.spans, first, next, shift, table, decoder === undefined);
    const unused = { space, cells: table, first: 0, stride: 3 };
    const split = decoder?.split({ space, count, table }, this.wanted);
    const rows: Rows = {
      ...(split ?? { space, count, table, faults: new Map() }),
      spans: (column) => (split && typeof sources[column] === 'number' ? split.spans(sources[column]) : unused),
    };
    const columns = sources.map((source, column): ColumnDecoder => {
      if (typeof source === 'number') return (decoder as RecordDecoder).columns[source];
      const messageOf = (row: number) => rows.table[3 * row + 2];
      return (_, which, fail) => metadataColumn(source, schema[column].type, loaded, which.map(messageOf), fail);
    });
    return decodeRows({ schema, columns }, rows, -1, {
      ...this.request,
      onBadRecord: ({ line: message = 0, column, cause }) => {
        const cell = message * SPAN_WORDS + VALUE;
        // From the message, since decoding may have rewritten or narrowed the workspace's copy.
        const [start, end] = messages.spans.subarray(cell, cell + 2);
        const bytes = messages.bytes.subarray(start < 0 ? end : start, end);
        const origin = `topic ${topic} partition ${partition} offset ${messages.offsets[message]}`;
        return this.onBadRecord(origin, { column, cause: cause.replace(FOR_FILES, ''), bytes });
      },
    });
  }
}

// These loops take only arrays and numbers: code that knows a step's objects is compiled again after each collection.

function endOf(spans: Int32Array, message: number): number {
  return spans[message * SPAN_WORDS + HEADERS + 1];
}

/** The first of the messages that ends after `limit`, or else `until`. */
function firstPast(spans: Int32Array, from: number, until: number, limit: number): number {
  let message = from;
  while (message < until && endOf(spans, message) <= limit) message++;
  return message;
}

/** Fills `table` with a record for each value, and returns how many. A message's number stands for its line. */
function listValues(
  spans: Int32Array,
  first: number,
  next: number,
  shift: number,
  table: Int32Array,
  withTombstones: boolean,
): number {
  let count = 0;
  for (let message = first; message < next; message++) {
    const start = spans[message * SPAN_WORDS + VALUE];
    const end = spans[message * SPAN_WORDS + VALUE + 1];
    if (start >= 0) setRecord(table, count++, start - shift, end - shift, message);
    else if (withTombstones) setRecord(table, count++, 0, 0, message);
  }
  return count;
}
