/**
 * How a join's rows lie in its state. This is a stored format, versioned with the state files.
 *
 * A value is records end to end. A record is an encoded row: an INT that is four times its size plus its mark, a DOUBLE
 * that is its time, and then its columns.
 */
import type { Batch } from '../../columns/batch.ts';
import { take } from '../../columns/take.ts';
import { BINARY, type DataType, DOUBLE, INT } from '../../columns/types.ts';
import { isValid } from '../../columns/validity.ts';
import type { BytesVector, Float64Vector, Vector } from '../../columns/vector.ts';
import { grown } from '../kernels/key-table.ts';
import { decodeRows, encodeRows } from './row-codec.ts';

export const UNMATCHED = 0;
export const MATCHED = 1;
/** It stands for a page. Its time is the page's latest, and its columns are the page's earliest time and its number. */
export const POINTER = 2;

const TAG_AT = 1;
const TIME_AT = 6;
const MARK_BITS = 3;

export interface Records {
  /** One row for each record. */
  readonly bytes: BytesVector;
  readonly times: Float64Array;
  readonly marks: Uint8Array;
}

/** The records of some values. Value `v` has those from `firsts[v]` up to `firsts[v + 1]`. */
export interface Parsed extends Records {
  readonly firsts: Int32Array;
}

export const doubles = (values: Float64Array): Float64Vector => ({
  layout: 'float64',
  type: DOUBLE,
  length: values.length,
  validity: null,
  values,
});

const viewOf = (data: Uint8Array) => new DataView(data.buffer, data.byteOffset, data.byteLength);

export function recordsOf(columns: readonly Vector[], times: Float64Array, marks: Uint8Array): Records {
  const { length } = times;
  const tags: Vector = { layout: 'int32', type: INT, length, validity: null, values: new Int32Array(length) };
  const bytes = encodeRows([tags, doubles(times), ...columns], length);
  const { offsets } = bytes;
  const view = viewOf(bytes.data);
  for (let row = 0; row < length; row++) {
    view.setInt32(offsets[row] + TAG_AT, 4 * (offsets[row + 1] - offsets[row]) + marks[row], true);
  }
  return { bytes, times, marks };
}

/** The records are a copy of the values, so that `mark` may change them. */
export function parse(values: BytesVector): Parsed {
  const firsts = new Int32Array(values.length + 1);
  const data = new Uint8Array(values.data.subarray(values.offsets[0], values.offsets[values.length]));
  const view = viewOf(data);
  let offsets = new Int32Array(1024);
  let [length, at] = [0, 0];
  for (let value = 0; value < values.length; value++) {
    const size = values.offsets[value + 1] - values.offsets[value];
    if (size > 0 && !isValid(values.validity, value)) throw new Error('The state gave bytes for a key with no value.');
    for (const end = at + size; at < end; ) {
      at += view.getInt32(at + TAG_AT, true) >> 2;
      if (++length === offsets.length) offsets = grown(offsets, length + 1);
      offsets[length] = at;
    }
    firsts[value + 1] = length;
  }
  const [times, marks] = [new Float64Array(length), new Uint8Array(length)];
  for (let record = 0; record < length; record++) {
    times[record] = view.getFloat64(offsets[record] + TIME_AT, true);
    marks[record] = data[offsets[record] + TAG_AT] & MARK_BITS;
  }
  return { bytes: { layout: 'bytes', type: BINARY, length, validity: null, offsets, data }, times, marks, firsts };
}

export function markMatched({ bytes, marks }: Records, record: number): void {
  marks[record] = MATCHED;
  bytes.data[bytes.offsets[record] + TAG_AT] |= MATCHED;
}

export function rowsIn({ bytes }: Records, picked: Int32Array, types: readonly DataType[]): Batch {
  return {
    length: picked.length,
    columns: decodeRows([INT, DOUBLE, ...types], take(bytes, picked) as BytesVector).slice(2),
  };
}

/** Makes values, each of the records that were picked for it. */
export class ValuesBuilder {
  private picked = new Int32Array(1024);
  private count = 0;
  private readonly ends = [0];

  pick(record: number): void {
    if (this.count === this.picked.length) this.picked = grown(this.picked, this.count + 1);
    this.picked[this.count++] = record;
  }

  endValue(): void {
    this.ends.push(this.count);
  }

  /** A value with no record is NULL. */
  build(records: BytesVector): BytesVector {
    const { ends } = this;
    const taken = take(records, this.picked.subarray(0, this.count)) as BytesVector;
    const length = ends.length - 1;
    const offsets = new Int32Array(length + 1);
    const validity = new Uint8Array((length + 7) >> 3);
    for (let value = 0; value < length; value++) {
      offsets[value + 1] = taken.offsets[ends[value + 1]];
      if (ends[value + 1] > ends[value]) validity[value >> 3] |= 1 << (value & 7);
    }
    return { ...taken, length, offsets, validity };
  }
}
