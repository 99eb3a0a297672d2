/** Columns of keys, values and headers to record batches. Whoever sends a batch fills in its producer and checksum. */

import { viewOf } from '../../columns/byte-copy.ts';
import { concatBytes } from '../../columns/concat.ts';
import { arrayOf, BINARY, STRING, structOf } from '../../columns/types.ts';
import { isValid } from '../../columns/validity.ts';
import type { BytesVector, ListVector } from '../../columns/vector.ts';
import { HeadraceError } from '../../errors.ts';
import { ByteWriter } from '../byte-writer.ts';
import { CODECS, pack, type WrittenCodec } from './codecs.ts';
import * as field from './record-batch.ts';

/** As Spark has it. */
export const HEADERS_TYPE = arrayOf(
  structOf([
    { name: 'key', type: STRING },
    { name: 'value', type: BINARY },
  ]),
);

export interface MessageColumns {
  readonly keys?: BytesVector;
  /** NULL is a tombstone. */
  readonly values: BytesVector;
  /** Of `HEADERS_TYPE`. */
  readonly headers?: ListVector;
  /** In milliseconds: one for all the rows, or one for each. */
  readonly timestamps: number | Float64Array;
}

export interface BatchLimits {
  readonly codec: WrittenCodec;
  /** A batch is closed before it passes this, unpacked. */
  readonly batchBytes: number;
  readonly largestMessage: number;
}

/** A broker takes a batch of a megabyte, unless it is told otherwise. */
export const USUAL_LIMITS: BatchLimits = { codec: 'none', batchBytes: 512 << 10, largestMessage: 1 << 20 };

/** Gathers the messages of one partition. */
export class BatchWriter {
  private readonly out = new ByteWriter();
  private full: Uint8Array[] = [];
  private count = 0;
  private firstTime = 0;
  private latestTime = 0;

  constructor(private readonly limits: BatchLimits = USUAL_LIMITS) {}

  /** Returns about how many bytes the message takes. */
  add({ keys, values, headers, timestamps }: MessageColumns, row: number): number {
    const { out, limits } = this;
    const time = typeof timestamps === 'number' ? timestamps : timestamps[row];
    const size = sizeOf(keys, row) + sizeOf(values, row) + (headers ? headersSize(headers, row) : 1);
    if (size + field.HEADER_BYTES > limits.largestMessage) throw tooLarge(size, limits);
    if (this.count > 0 && out.length + size > limits.batchBytes) this.close();
    if (this.count === 0) this.firstTime = this.latestTime = time;
    else if (time > this.latestTime) this.latestTime = time;
    const timeDelta = time - this.firstTime;
    out.zigzag(1 + zigzagSize(timeDelta) + zigzagSize(this.count) + size);
    out.byte(0);
    out.zigzag(timeDelta);
    out.zigzag(this.count++);
    this.bytes(keys, row);
    this.bytes(values, row);
    if (!headers || !isValid(headers.validity, row)) {
      out.byte(0);
      return size;
    }
    const [names, contents] = partsOf(headers);
    out.zigzag(headers.offsets[row + 1] - headers.offsets[row]);
    for (let item = headers.offsets[row]; item < headers.offsets[row + 1]; item++) {
      this.bytes(names, item);
      this.bytes(contents, item);
    }
    return size;
  }

  /** Hands over all that has been added. */
  take(): Uint8Array[] {
    if (this.count > 0) this.close();
    const { full } = this;
    this.full = [];
    return full;
  }

  private bytes(vector: BytesVector | undefined, row: number): void {
    if (!vector || !isValid(vector.validity, row)) {
      this.out.zigzag(-1);
      return;
    }
    this.out.zigzag(vector.offsets[row + 1] - vector.offsets[row]);
    this.out.copy(vector.data, vector.offsets[row], vector.offsets[row + 1]);
  }

  private close(): void {
    const { codec } = this.limits;
    const batch = concatBytes([new Uint8Array(field.HEADER_BYTES), ...pack(codec, this.out.written())]);
    const header = viewOf(batch);
    header.setInt32(field.LENGTH, batch.length - field.LEADER_EPOCH);
    header.setInt32(field.LEADER_EPOCH, -1);
    header.setInt8(field.MAGIC, field.VERSION);
    header.setInt16(field.ATTRIBUTES, CODECS.indexOf(codec));
    header.setInt32(field.LAST_OFFSET_DELTA, this.count - 1);
    header.setBigInt64(field.BASE_TIMESTAMP, BigInt(this.firstTime));
    header.setBigInt64(field.MAX_TIMESTAMP, BigInt(this.latestTime));
    header.setInt32(field.COUNT, this.count);
    this.full.push(batch);
    this.out.length = 0;
    this.count = 0;
  }
}

function zigzagSize(value: number): number {
  let size = 1;
  for (let limit = 64; value >= limit || value < -limit; limit *= 128) size++;
  return size;
}

function sizeOf(vector: BytesVector | undefined, row: number): number {
  if (!vector || !isValid(vector.validity, row)) return 1;
  const length = vector.offsets[row + 1] - vector.offsets[row];
  return zigzagSize(length) + length;
}

function partsOf({ items }: ListVector): readonly BytesVector[] {
  return (items.layout === 'struct' ? items.fields : []) as readonly BytesVector[];
}

function headersSize(headers: ListVector, row: number): number {
  if (!isValid(headers.validity, row)) return 1;
  const [names, contents] = partsOf(headers);
  let size = zigzagSize(headers.offsets[row + 1] - headers.offsets[row]);
  for (let item = headers.offsets[row]; item < headers.offsets[row + 1]; item++) {
    if (!isValid(headers.items.validity, item) || !isValid(names.validity, item)) {
      throw new HeadraceError('BAD_DATA', 'A Kafka header has a NULL key. Give it a name, or filter() it out.');
    }
    size += sizeOf(names, item) + sizeOf(contents, item);
  }
  return size;
}

function tooLarge(size: number, { largestMessage }: BatchLimits): HeadraceError {
  const message = `A Kafka message of ${size} bytes does not fit the limit of ${largestMessage}.`;
  return new HeadraceError(
    'LIMIT_EXCEEDED',
    `${message} Raise 'kafka.max.request.size' and the topic's max.message.bytes.`,
  );
}
