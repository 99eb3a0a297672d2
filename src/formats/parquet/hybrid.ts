/** The hybrid of run-length encoding and bit-packing that holds levels and dictionary indices. */

import { viewOf } from '../../columns/byte-copy.ts';
import { ByteCursor, writeVarint } from './byte-cursor.ts';
import { check } from './fault.ts';
import hybridModule from './hybrid.wat';
import { openMemory } from './kernel-memory.ts';

type Integers = Uint8Array | Int32Array;

export interface HybridKernels {
  pack(values: number, end: number, width: number, to: number): void;
  unpackPicks(
    picks: number,
    end: number,
    first: number,
    past: number,
    run: number,
    width: number,
    repeated: number,
    limit: number,
  ): number;
}

/** Values are packed in groups of eight. */
export const GROUP = 8;
/** A shorter run saves less than its header and the next one cost. */
const SHORTEST_RUN = 16;

export function bitWidth(largest: number): number {
  return 32 - Math.clz32(largest);
}

/** The most bytes that `count` values can take. */
export function hybridBound(count: number, width: number): number {
  return Math.ceil(count / GROUP) * (width + 1) + 16;
}

/** Writes values of at most 16 bits, and returns the position after them. */
export function writeHybrid(out: Uint8Array, start: number, values: Integers, width: number): number {
  const { length } = values;
  const bound = hybridBound(length, width);
  const memory = openMemory(4 * length + bound);
  const { pack } = memory.kernels<HybridKernels>(hybridModule);
  const valuesAt = memory.reserve(4 * length);
  const words = memory.words(valuesAt, length);
  words.set(values);
  const first = memory.reserve(bound);

  function writePacked(header: number, from: number, to: number): number {
    if (from === to) return header;
    const groups = Math.ceil((to - from) / GROUP);
    const packed = writeVarint(memory.bytes, header, groups * 2 + 1);
    pack(valuesAt + 4 * from, valuesAt + 4 * to, width, packed);
    return packed + groups * width;
  }

  let at = first;
  let written = 0;
  for (let i = 0; i < length; ) {
    const value = words[i];
    let end = i + 1;
    while (end < length && words[end] === value) end++;
    if (end - i < SHORTEST_RUN) {
      i += GROUP;
      continue;
    }
    at = writeRun(memory.bytes, writePacked(at, written, i), value, end - i, width);
    i = end;
    written = end;
  }
  const encoded = memory.bytes.subarray(first, writePacked(at, written, length));
  out.set(encoded, start);
  return start + encoded.length;
}

export function writeRun(out: Uint8Array, start: number, value: number, count: number, width: number): number {
  let at = writeVarint(out, start, count * 2);
  for (let bit = 0; bit < width; bit += 8) out[at++] = value >>> bit;
  return at;
}

/** Whether the bytes open with one run of at least `count` times `value`, as the levels of a page without NULLs do. */
export function isOneRun(bytes: Uint8Array, value: number, count: number): boolean {
  if (bytes.length === 0) return false;
  const cursor = new ByteCursor(bytes);
  const header = cursor.varint();
  return header % 2 === 0 && header / 2 >= count && cursor.byte() === value;
}

/** Fills `out`. */
export function readHybrid(bytes: Uint8Array, width: number, out: Integers): void {
  check(width <= 32, 'a bit width is over 32');
  const cursor = new ByteCursor(bytes);
  const view = viewOf(bytes);
  for (let at = 0; at < out.length; ) {
    const header = cursor.varint();
    const length = Math.floor(header / 2);
    const packed = header !== length * 2;
    const end = Math.min(at + (packed ? length * GROUP : length), out.length);
    if (packed) {
      // Some writers leave out the padding of the last group, so only the bytes in use must be there.
      unpack(view, cursor.skip(Math.ceil(((end - at) * width) / 8)), width, out, at, end);
    } else {
      let value = 0;
      for (let bit = 0; bit < width; bit += 8) value |= cursor.byte() << bit;
      out.fill(value, at, end);
    }
    at = end;
  }
}

/** Fills `out[from .. to)` with the values packed from byte `start` on, lowest bit first. */
export function unpack(view: DataView, start: number, width: number, out: Integers, from: number, to: number): void {
  // One unaligned load holds any value of up to 25 bits, wherever it starts in its first byte.
  const loadable = width === 0 || width > 25 ? 0 : Math.floor(((view.byteLength - start - 4) * 8) / width);
  const fastEnd = Math.min(to, from + loadable);
  const mask = (1 << width) - 1;
  let bit = 0;
  let i = from;
  for (; i < fastEnd; i++, bit += width) out[i] = (view.getInt32(start + (bit >>> 3), true) >>> (bit & 7)) & mask;
  for (; i < to; i++, bit += width) out[i] = bitsAt(view, start * 8 + bit, width);
}

/** The `width` bits, at most 32, from bit `first` on. */
export function bitsAt(view: DataView, first: number, width: number): number {
  let value = 0;
  for (let done = 0; done < width; ) {
    const shift = (first + done) & 7;
    value |= (view.getUint8((first + done) >>> 3) >>> shift) << done;
    done += 8 - shift;
  }
  return width === 32 ? value : value & ~(-1 << width);
}
