/** Murmur3 and xxHash64 as Spark applies them: each value's hash is the seed of the next. */
import { isValid } from '../../columns/validity.ts';
import type { Vector } from '../../columns/vector.ts';
import { bigIntAt } from './exact.ts';

export type Hasher<T> = (bytes: DataView, seed: T) => T;

/** A NULL leaves the seed as it is. Numbers are hashed as 4 or 8 bytes, low first. */
export function hashAt<T>(vector: Vector, row: number, seed: T, hash: Hasher<T>): T {
  if (!isValid(vector.validity, row)) return seed;
  if (vector.layout === 'struct') return vector.fields.reduce((last, field) => hashAt(field, row, last, hash), seed);
  if (vector.layout !== 'list') return hash(bytesAt(vector, row), seed);
  let result = seed;
  for (let item = vector.offsets[row]; item < vector.offsets[row + 1]; item++)
    result = hashAt(vector.items, item, result, hash);
  return result;
}

const [FOUR, EIGHT] = [4, 8].map((size) => new DataView(new ArrayBuffer(size)));

/** The view lasts until the next call. Java has one NaN, and Spark hashes -0 as 0. */
function bytesAt(vector: Exclude<Vector, { layout: 'list' | 'struct' }>, row: number): DataView {
  switch (vector.layout) {
    case 'bytes':
      return new DataView(
        vector.data.buffer,
        vector.data.byteOffset + vector.offsets[row],
        vector.offsets[row + 1] - vector.offsets[row],
      );
    case 'bool':
    case 'int32':
      FOUR.setInt32(0, vector.values[row], true);
      return FOUR;
    case 'float32':
      if (Number.isNaN(vector.values[row])) FOUR.setInt32(0, 0x7fc00000, true);
      else FOUR.setFloat32(0, vector.values[row] + 0, true);
      return FOUR;
    case 'float64':
      if (Number.isNaN(vector.values[row])) EIGHT.setBigInt64(0, 0x7ff8n << 48n, true);
      else EIGHT.setFloat64(0, vector.values[row] + 0, true);
      return EIGHT;
    case 'int64':
      EIGHT.setInt32(0, vector.values[2 * row], true);
      EIGHT.setInt32(4, vector.values[2 * row + 1], true);
      return EIGHT;
    case 'int128':
      return fewestBytes(bigIntAt(vector, row));
  }
}

/** In two's complement, high byte first. */
function fewestBytes(value: bigint): DataView {
  let size = 1;
  while (BigInt.asIntN(8 * size, value) !== value) size++;
  return new DataView(
    Uint8Array.from({ length: size }, (_, i) => Number((value >> BigInt(8 * (size - 1 - i))) & 0xffn)).buffer,
  );
}

/** Unlike the standard, Spark mixes each of the last bytes in as a signed word of its own. */
export const murmur3: Hasher<number> = (bytes, seed) => {
  const [size, whole] = [bytes.byteLength, bytes.byteLength & ~3];
  let hash = seed;
  for (let at = 0; at < size; at += at < whole ? 4 : 1) {
    const word = Math.imul(at < whole ? bytes.getInt32(at, true) : bytes.getInt8(at), 0xcc9e2d51);
    hash ^= Math.imul((word << 15) | (word >>> 17), 0x1b873593);
    hash = (Math.imul((hash << 13) | (hash >>> 19), 5) + 0xe6546b64) | 0;
  }
  hash ^= size;
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return hash ^ (hash >>> 16);
};

const [P1, P2, P3, P4, P5] = [
  0x9e3779b185ebca87n,
  0xc2b2ae3d27d4eb4fn,
  0x165667b19e3779f9n,
  0x85ebca77c2b2ae63n,
  0x27d4eb2f165667c5n,
];

const low = (value: bigint) => BigInt.asUintN(64, value);
const rotate = (value: bigint, by: bigint) => low(value << by) | (low(value) >> (64n - by));
const round = (lane: bigint, word: bigint) => low(rotate(lane + word * P2, 31n) * P1);

export const xxHash64: Hasher<bigint> = (bytes, seed) => {
  const size = bytes.byteLength;
  let [hash, at] = [seed + P5, 0];
  if (size >= 32) {
    const lanes = [seed + P1 + P2, seed + P2, seed, seed - P1];
    for (; at < size - (size % 32); at += 8)
      lanes[(at >> 3) & 3] = round(lanes[(at >> 3) & 3], bytes.getBigUint64(at, true));
    hash = rotate(lanes[0], 1n) + rotate(lanes[1], 7n) + rotate(lanes[2], 12n) + rotate(lanes[3], 18n);
    for (const lane of lanes) hash = low((hash ^ round(0n, lane)) * P1 + P4);
  }
  hash += BigInt(size);
  for (; at + 8 <= size; at += 8) hash = rotate(hash ^ round(0n, bytes.getBigUint64(at, true)), 27n) * P1 + P4;
  for (; at + 4 <= size; at += 4) hash = rotate(hash ^ (BigInt(bytes.getUint32(at, true)) * P1), 23n) * P2 + P3;
  for (; at < size; at++) hash = rotate(hash ^ (BigInt(bytes.getUint8(at)) * P5), 11n) * P1;
  hash = low(hash);
  hash = low((hash ^ (hash >> 33n)) * P2);
  hash = low((hash ^ (hash >> 29n)) * P3);
  return BigInt.asIntN(64, hash ^ (hash >> 32n));
};
