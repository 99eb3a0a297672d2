/** Reads through untrusted bytes without passing their end, and the few views of bytes that the codec needs. */

import { viewOf } from '../../columns/byte-copy.ts';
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
