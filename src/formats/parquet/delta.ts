/** The three delta encodings. hyparquet's decoders make a BigInt or an array per value and trust their headers. */

import { viewOf } from '../../columns/byte-copy.ts';
import { BINARY } from '../../columns/types.ts';
import type { BytesVector } from '../../columns/vector.ts';
import type { ByteCursor } from './byte-cursor.ts';
import { check, corrupt } from './fault.ts';
import { MAX_VALUE_BYTES, tooLarge } from './gather.ts';
import { bitsAt } from './hybrid.ts';

/** DELTA_BINARY_PACKED, as `width` words a value. Sums wrap around, so 32-bit values are the low words of 64-bit ones. */
export function readDeltaIntegers(cursor: ByteCursor, count: number, width: 1 | 2): Int32Array {
  const blockSize = cursor.varint();
  const miniblocks = cursor.varint();
  const miniblockSize = blockSize / miniblocks;
  check(miniblockSize > 0 && miniblockSize % 8 === 0 && cursor.varint() === count, 'a delta header is malformed');
  const words = new Int32Array(count * width);
  let [low, high] = readZigzag(cursor);
  words.set([low, high].slice(0, count > 0 ? width : 0));
  for (let done = 1; done < count; ) {
    const [leastLow, leastHigh] = readZigzag(cursor);
    const bitWidths = cursor.take(miniblocks);
    for (let miniblock = 0; miniblock < miniblocks && done < count; miniblock++) {
      const bits = bitWidths[miniblock];
      check(bits <= 64, 'a bit width is over 64');
      const packed = viewOf(cursor.take((miniblockSize * bits) / 8));
      const end = Math.min(done + miniblockSize, count);
      for (let bit = 0; done < end; done++, bit += bits) {
        const sum = (low >>> 0) + (leastLow >>> 0) + (bitsAt(packed, bit, Math.min(bits, 32)) >>> 0);
        low = sum | 0;
        words[done * width] = low;
        if (width === 1) continue;
        high =
          (high + leastHigh + (bits > 32 ? bitsAt(packed, bit + 32, bits - 32) : 0) + Math.floor(sum / 2 ** 32)) | 0;
        words[done * 2 + 1] = high;
      }
    }
  }
  return words;
}

function readZigzag(cursor: ByteCursor): [low: number, high: number] {
  let low = 0;
  let high = 0;
  for (let shift = 0; shift < 64; shift += 7) {
    const byte = cursor.byte();
    const bits = byte & 0x7f;
    if (shift < 32) low |= bits << shift;
    if (shift > 25) high |= shift < 32 ? bits >>> (32 - shift) : bits << (shift - 32);
    const sign = -(low & 1);
    if (byte < 0x80) return [((low >>> 1) | (high << 31)) ^ sign, (high >>> 1) ^ sign];
  }
  throw corrupt('a number has too many bytes');
}

/** DELTA_LENGTH_BYTE_ARRAY. */
export function readDeltaLengths(cursor: ByteCursor, count: number): BytesVector {
  const offsets = offsetsOf(readDeltaIntegers(cursor, count, 1));
  return { layout: 'bytes', type: BINARY, length: count, validity: null, offsets, data: cursor.take(offsets[count]) };
}

/** DELTA_BYTE_ARRAY: each value is a prefix of the one before it, then a suffix. */
export function readDeltaStrings(cursor: ByteCursor, count: number): BytesVector {
  const prefixes = readDeltaIntegers(cursor, count, 1);
  const suffixes = readDeltaLengths(cursor, count);
  const offsets = offsetsOf(prefixes.map((prefix, i) => prefix + suffixes.offsets[i + 1] - suffixes.offsets[i]));
  const data = new Uint8Array(offsets[count]);
  for (let i = 0, previous = 0, from = 0; i < count; previous = offsets[i++]) {
    let at = offsets[i];
    check(prefixes[i] >= 0 && prefixes[i] <= at - previous, 'a prefix is longer than the value before it');
    data.copyWithin(at, previous, previous + prefixes[i]);
    for (at += prefixes[i]; at < offsets[i + 1]; ) data[at++] = suffixes.data[from++];
  }
  return { ...suffixes, offsets, data };
}

function offsetsOf(lengths: Int32Array): Int32Array {
  const offsets = new Int32Array(lengths.length + 1);
  for (let i = 0; i < lengths.length; i++) {
    check(lengths[i] >= 0, 'a length is negative');
    if (offsets[i] + lengths[i] > MAX_VALUE_BYTES) throw tooLarge('a page');
    offsets[i + 1] = offsets[i] + lengths[i];
  }
  return offsets;
}
