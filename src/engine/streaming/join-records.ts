/**
 * How a join's rows lie in its state. This is a stored format, versioned with the state files.
 *
 * A value is records end to end. A record is an encoded row: an INT that is four times its size plus its mark, a DOUBLE
 * that is its time, and then its columns.
 */

import type { Batch } from '../../columns/batch.ts';
import { copyBytes, viewOf } from '../../columns/byte-copy.ts';
import { keepSpecimen } from '../../columns/specimens.ts';
import { take } from '../../columns/take.ts';
import { BINARY, type DataType, DOUBLE, INT } from '../../columns/types.ts';
import { allValid, isValid, setNull } from '../../columns/validity.ts';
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
const POINTER_BYTES = 32;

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

export function parse(values: BytesVector): Parsed {
  const firsts = new Int32Array(values.length + 1);
  const data = values.data.subarray(values.offsets[0], values.offsets[values.length]);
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

/** A copy of the values that were parsed, with their records' marks as they are now. */
export function remarked({ bytes, marks, firsts }: Parsed): BytesVector {
  const data = new Uint8Array(bytes.data);
  for (let record = 0; record < marks.length; record++) data[bytes.offsets[record] + TAG_AT] |= marks[record];
  return { ...bytes, data, length: firsts.length - 1, offsets: firsts.map((first) => bytes.offsets[first]) };
}

export function rowsIn({ bytes }: Records, picked: Int32Array, types: readonly DataType[]): Batch {
  return {
    length: picked.length,
    columns: decodeRows([INT, DOUBLE, ...types], take(bytes, picked) as BytesVector).slice(2),
  };
}

/** Makes values, each of the records that are added to it. */
export class ValuesBuilder {
  private data = new Uint8Array(0);
  private view = viewOf(this.data);
  private size = 0;
  private readonly offsets = [0];

  /** It makes room for `expected` bytes once it is given any. */
  constructor(private readonly expected: number) {}

  add(from: DataView, start: number, end: number): void {
    const size = this.size + end - start;
    if (size > this.data.length) {
      const larger = new Uint8Array(Math.max(this.expected, size, 2 * this.size));
      larger.set(this.data);
      [this.data, this.view] = [larger, viewOf(larger)];
    }
    copyBytes(from, start, end, this.view, this.size);
    this.size = size;
  }

  endValue(): void {
    this.offsets.push(this.size);
  }

  /** A value with no record is NULL. */
  build(): BytesVector {
    const offsets = Int32Array.from(this.offsets);
    const length = offsets.length - 1;
    const validity = allValid(length);
    for (let value = 0; value < length; value++) if (offsets[value + 1] === offsets[value]) setNull(validity, value);
    return { layout: 'bytes', type: BINARY, length, validity, offsets, data: this.data };
  }
}
keepSpecimen(new ValuesBuilder(0));

/** As `recordsOf` would spell a pointer, which is made alone. */
export function pointerTo(number: number, earliest: number, latest: number): DataView {
  const view = new DataView(new ArrayBuffer(POINTER_BYTES));
  view.setUint8(0, 1);
  view.setInt32(TAG_AT, 4 * POINTER_BYTES + POINTER, true);
  for (const [i, value] of [latest, earliest, number].entries()) {
    view.setUint8(TIME_AT + 9 * i - 1, 1);
    view.setFloat64(TIME_AT + 9 * i, value, true);
  }
  return view;
}
