/** Values that are found in any order, for rows that are known beforehand. */
import { copyBytes, viewOf } from '../../columns/byte-copy.ts';
import { BINARY } from '../../columns/types.ts';
import { type BytesVector, nulls } from '../../columns/vector.ts';
import { type Entry, GrowingBytes } from './entry.ts';

const OPEN = -1;
const REMOVED = -2;

export class FoundValues {
  private readonly bytes = new GrowingBytes();
  /** Of each row's value in `bytes`. */
  private readonly starts: Int32Array;
  private readonly ends: Int32Array;
  private isEmpty = true;

  constructor(private readonly length: number) {
    this.starts = new Int32Array(length).fill(OPEN);
    this.ends = new Int32Array(length);
  }

  isOpen(row: number): boolean {
    return this.starts[row] === OPEN;
  }

  /** `view` is of the bytes that `entry` lies in. */
  settle(row: number, view: DataView, entry: Entry): void {
    this.starts[row] = entry.removed ? REMOVED : this.bytes.size;
    this.bytes.append(view, entry.value, entry.end);
    this.ends[row] = this.bytes.size;
    this.isEmpty = false;
  }

  finish(): BytesVector {
    const { length, starts, ends, bytes } = this;
    if (this.isEmpty) return nulls(BINARY, length) as BytesVector;
    const [data, offsets] = [new Uint8Array(bytes.size), new Int32Array(length + 1)];
    const [view, validity] = [viewOf(data), new Uint8Array((length + 7) >> 3)];
    for (let row = 0; row < length; row++) {
      offsets[row + 1] = offsets[row];
      if (starts[row] < 0) continue;
      validity[row >> 3] |= 1 << (row & 7);
      copyBytes(bytes.view, starts[row], ends[row], view, offsets[row]);
      offsets[row + 1] += ends[row] - starts[row];
    }
    return { layout: 'bytes', type: BINARY, length, validity, offsets, data };
  }
}
