/** Reads through untrusted bytes without passing their end, and the few views of bytes that the codec needs. */
import type { FixedVector } from '../../columns/vector.ts';
import { check, corrupt } from './fault.ts';

const CUT_SHORT = 'a page ends before its values do';
const LONGEST_VARINT = 10;

export class ByteCursor {
  at = 0;

  constructor(readonly bytes: Uint8Array) {}

  byte(): number {
    check(this.at < this.bytes.length, CUT_SHORT);
    return this.bytes[this.at++];
  }

  take(length: number): Uint8Array {
    const start = this.skip(length);
    return this.bytes.subarray(start, this.at);
  }

  /** Returns where the skipped bytes start. */
  skip(length: number): number {
    check(length >= 0 && length <= this.bytes.length - this.at, CUT_SHORT);
    this.at += length;
    return this.at - length;
  }

  rest(): Uint8Array {
    return this.take(this.bytes.length - this.at);
  }

  /** A run of bytes that follows its own length as four bytes. */
  prefixed(): Uint8Array {
    return this.take(viewOf(this.take(4)).getUint32(0, true));
  }

  /** Exact up to 2^53. */
  varint(): number {
    let value = 0;
    for (let i = 0, weight = 1; i < LONGEST_VARINT; i++, weight *= 128) {
      const byte = this.byte();
      value += (byte & 0x7f) * weight;
      if (byte < 0x80) return value;
    }
    throw corrupt('a number has too many bytes');
  }
}

/** Returns the position after it. */
export function writeVarint(out: Uint8Array, start: number, value: number): number {
  let at = start;
  let rest = value;
  for (; rest > 0x7f; rest >>>= 7) out[at++] = rest | 0x80;
  out[at] = rest;
  return at + 1;
}

export function varintBytes(value: number): Uint8Array {
  const bytes = new Uint8Array(5);
  return bytes.subarray(0, writeVarint(bytes, 0, value));
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function bytesOf(values: ArrayBufferView): Uint8Array {
  return new Uint8Array(values.buffer, values.byteOffset, values.byteLength);
}

/** Numbers of every kind move as 32-bit words, so that a loop meets one kind of array. Not for booleans. */
export function wordsOf({ values }: FixedVector): Int32Array {
  return new Int32Array(values.buffer, values.byteOffset, values.byteLength >> 2);
}

export function wordsPerRow({ layout }: FixedVector): number {
  return layout === 'int128' ? 4 : layout === 'int64' || layout === 'float64' ? 2 : 1;
}

/** Below this many bytes a loop beats `set`, which needs a view made for each value. */
const SHORT_COPY = 64;

/** Runs are copied in steps of this many bytes, so that most take one step and no branch is mispredicted. */
const COPY_STEP = 16;

/** Copies many short runs from one array to another, in order: up to a step after each run is spoilt. */
export class RunCopier {
  private readonly source: DataView;
  private readonly target: DataView;
  private readonly lastSourceStep: number;
  private readonly lastTargetStep: number;

  constructor(
    private readonly from: Uint8Array,
    private readonly to: Uint8Array,
  ) {
    this.source = viewOf(from);
    this.target = viewOf(to);
    this.lastSourceStep = from.length - COPY_STEP;
    this.lastTargetStep = to.length - COPY_STEP;
  }

  copy(start: number, length: number, at: number): void {
    if (length > SHORT_COPY || start + length > this.lastSourceStep || at + length > this.lastTargetStep) {
      this.copyExactly(start, length, at);
      return;
    }
    const { source, target } = this;
    for (let from = start, to = at, end = start + length; from < end; from += COPY_STEP, to += COPY_STEP) {
      target.setInt32(to, source.getInt32(from, true), true);
      target.setInt32(to + 4, source.getInt32(from + 4, true), true);
      target.setInt32(to + 8, source.getInt32(from + 8, true), true);
      target.setInt32(to + 12, source.getInt32(from + 12, true), true);
    }
  }

  private copyExactly(start: number, length: number, at: number): void {
    const { from, to } = this;
    if (length > SHORT_COPY) to.set(from.subarray(start, start + length), at);
    else for (let i = 0; i < length; i++) to[at + i] = from[start + i];
  }
}
