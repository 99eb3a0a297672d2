/** A table's changes as record batches, with each row in its bucket's partition. */

import { type Batch, concatBatches, takeRows } from '../../../columns/batch.ts';
import { DELETE, INSERT, isRetraction, UPDATE_AFTER, UPDATE_BEFORE } from '../../../columns/row-kinds.ts';
import { rowRange } from '../../../columns/take.ts';
import { ZERO } from '../../../columns/text/ascii.ts';
import { BINARY, itemType } from '../../../columns/types.ts';
import { allValid, setNull } from '../../../columns/validity.ts';
import { utf8 } from '../../../columns/values.ts';
import type { BytesVector, ListVector } from '../../../columns/vector.ts';
import { inTurn, nullableComparator } from '../../../engine/kernels/order.ts';
import { ByteWriter } from '../../../formats/byte-writer.ts';
import { BatchWriter, HEADERS_TYPE } from '../../../formats/kafka/batch-writer.ts';
import type { MessageEncoder } from '../../../formats/messages/formats.ts';
import type { Outgoing } from '../../../platform/kafka/kafka.ts';
import type { DeltaTable } from '../../../table/delta-table.ts';
import { bucketsOf } from '../../../table/merge/key-hash.ts';
import { type StoreOptions, storeOptions } from '../../../table/table-options.ts';
import {
  ADDITION,
  BATCH,
  BEFORE,
  HEADER_NAMES,
  LOG,
  OP,
  OPS,
  RETRACTION,
  SEQUENCE,
  VERSION,
} from './message-format.ts';
import type { LogOptions } from './options.ts';
import { rowEncoder } from './row-json.ts';

export type Stamp = { readonly time: number } & Origin;

type Origin =
  /** The changes of a version. `counts` numbers them, by partition, and is raised. */
  | { readonly kind: 'change'; readonly version: number; readonly counts: number[] }
  /** Rows as they are at a version, in place of what early messages said. */
  | { readonly kind: 'correction'; readonly version: number }
  /** What a batch is about to commit. */
  | { readonly kind: 'early'; readonly streamId: string; readonly batch: number };

export class MessageWriter {
  private readonly options: StoreOptions;
  private readonly encodeRows: MessageEncoder;
  private readonly encodeKeys?: MessageEncoder;
  private readonly partitions = new Map<number, BatchWriter>();
  /** A `-U` that ended a batch, and whose `+U` may begin the next. */
  private held?: { readonly batch: Batch; readonly stamp: Stamp };

  constructor(
    private readonly logId: string,
    private readonly log: LogOptions,
    table: DeltaTable,
  ) {
    this.options = storeOptions(table);
    const key = this.options.primaryKey.map((column) => table.schema[column]);
    this.encodeRows = rowEncoder(table.schema);
    this.encodeKeys = key.length > 0 ? rowEncoder(key) : undefined;
  }

  /** What is ready to be sent. Batches with the same `stamp` object belong together. */
  write(next: Batch, stamp: Stamp): Outgoing[] {
    if (this.held?.stamp !== stamp) this.release();
    const batch = this.held ? concatBatches([this.held.batch, next]) : next;
    const last = batch.length - 1;
    const holds = batch.kinds?.[last] === UPDATE_BEFORE;
    this.held = holds ? { batch: takeRows(batch, Int32Array.of(last)), stamp } : undefined;
    this.add(holds ? takeRows(batch, rowRange(0, last)) : batch, stamp);
    return this.take();
  }

  finish(): Outgoing[] {
    this.release();
    return this.take();
  }

  private release(): void {
    if (this.held) this.add(this.held.batch, this.held.stamp);
    this.held = undefined;
  }

  private take(): Outgoing[] {
    const { topic } = this.log;
    const writers = [...this.partitions];
    this.partitions.clear();
    return writers.flatMap(([partition, writer]) => writer.take().map((batch) => ({ topic, partition, batch })));
  }

  private add(batch: Batch, stamp: Stamp): void {
    const { length, columns } = batch;
    if (length === 0) return;
    const { primaryKey, bucketKey, buckets, changelogMode } = this.options;
    const pick = (picked: readonly number[]) => picked.map((column) => columns[column]);
    const partitions = bucketsOf(pick(bucketKey), length, buckets);
    const kinds = this.pairedKinds(batch, stamp);
    const rows = this.encodeRows(batch);
    const isUpsert = changelogMode === 'upsert';
    const isLeftOut = (row: number) => kinds[row] === UPDATE_BEFORE && (isUpsert || stamp.kind === 'early');
    const id = utf8(this.logId);
    const origin = utf8(stamp.kind === 'early' ? `${stamp.streamId}:${stamp.batch}` : String(stamp.version));

    const values = new BytesColumn(length);
    const validity = allValid(length);
    const headers = new HeaderColumn(length);
    for (let row = 0; row < length; row++) {
      const kind = kinds[row];
      if (!isLeftOut(row)) {
        headers.add(LOG).copy(id);
        headers.add(OP).copy(OPS[kind]);
        headers.add(stamp.kind === 'early' ? BATCH : VERSION).copy(origin);
        if (stamp.kind === 'change') writeDigits(headers.add(SEQUENCE), stamp.counts[partitions[row]]++);
        if (kind === UPDATE_AFTER && stamp.kind !== 'early') copyRow(headers.add(BEFORE), rows, row - 1);
        if (kind === DELETE && isUpsert) {
          copyRow(headers.add(BEFORE), rows, row);
          setNull(validity, row);
        } else {
          const envelope = isRetraction(kind) ? RETRACTION : ADDITION;
          values.out.copy(envelope[0]);
          copyRow(values.out, rows, row);
          values.out.copy(envelope[1]);
        }
      }
      values.end();
      headers.end(row);
    }

    const keys = this.encodeKeys?.({ length, columns: pick(primaryKey) });
    const messages = {
      keys,
      values: { ...values.vector(), validity },
      headers: headers.vector(),
      timestamps: Math.floor(stamp.time),
    };
    for (let row = 0; row < length; row++) {
      if (!isLeftOut(row)) this.writerOf(partitions[row]).add(messages, row);
    }
  }

  /**
   * An update is a `-U` that its key's `+U` follows. Either half alone is a delete or an insert, except that an early
   * row may always replace another.
   */
  private pairedKinds({ length, columns, kinds: given }: Batch, stamp: Stamp): Uint8Array {
    const { primaryKey } = this.options;
    const kinds = new Uint8Array(length).fill(stamp.kind === 'early' ? UPDATE_AFTER : INSERT);
    const compare = inTurn(primaryKey.map((column) => nullableComparator(columns[column], columns[column])));
    for (let row = 0; given && row < length; row++) {
      if (!isRetraction(given[row])) continue;
      const isPair = given[row] === UPDATE_BEFORE && row + 1 < length && given[row + 1] === UPDATE_AFTER;
      const isUpdate = isPair && primaryKey.length > 0 && compare(row, row + 1) === 0;
      kinds[row] = isUpdate ? UPDATE_BEFORE : DELETE;
      if (isUpdate) kinds[row + 1] = UPDATE_AFTER;
    }
    return kinds;
  }

  private writerOf(partition: number): BatchWriter {
    const writer = this.partitions.get(partition) ?? new BatchWriter(this.log.limits);
    this.partitions.set(partition, writer);
    return writer;
  }
}

function copyRow(out: ByteWriter, { data, offsets }: BytesVector, row: number): void {
  out.copy(data, offsets[row], offsets[row + 1]);
}

function writeDigits(out: ByteWriter, value: number): void {
  if (value >= 10) writeDigits(out, Math.floor(value / 10));
  out.byte(ZERO + (value % 10));
}

class BytesColumn {
  readonly out = new ByteWriter();
  length = 0;
  private readonly offsets: Int32Array;

  constructor(capacity: number) {
    this.offsets = new Int32Array(capacity + 1);
  }

  /** What has been written since the last call is one value. */
  end(): void {
    this.offsets[++this.length] = this.out.length;
  }

  vector(): BytesVector {
    const { length, offsets } = this;
    return { type: BINARY, layout: 'bytes', length, validity: null, offsets, data: this.out.written() };
  }
}

class HeaderColumn {
  private readonly names: BytesColumn;
  private readonly values: BytesColumn;
  private readonly offsets: Int32Array;

  constructor(private readonly length: number) {
    this.names = new BytesColumn(length * HEADER_NAMES.length);
    this.values = new BytesColumn(length * HEADER_NAMES.length);
    this.offsets = new Int32Array(length + 1);
  }

  /** Gives the place to write the header's value. */
  add(header: number): ByteWriter {
    this.endValue();
    this.names.out.copy(HEADER_NAMES[header]);
    this.names.end();
    return this.values.out;
  }

  end(row: number): void {
    this.endValue();
    this.offsets[row + 1] = this.names.length;
  }

  vector(): ListVector {
    const { length, offsets, names, values } = this;
    const fields = [names.vector(), values.vector()];
    const items = {
      type: itemType(HEADERS_TYPE),
      layout: 'struct',
      length: names.length,
      validity: null,
      fields,
    } as const;
    return { type: HEADERS_TYPE, layout: 'list', length, validity: null, offsets, items };
  }

  private endValue(): void {
    if (this.values.length < this.names.length) this.values.end();
  }
}
