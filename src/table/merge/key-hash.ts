/** The hash that puts a row in its bucket. Files are tagged by it, so it must never change: see docs/keyed-tables.md. */
import { isValid } from '../../columns/validity.ts';
import { type BytesVector, slotsPerRow, type Validity, type Vector } from '../../columns/vector.ts';

export const BUCKET_TAG = 'headrace.bucket';

/** The count is part of the tag, so that a file written for another count is never taken for one of these buckets. */
export const bucketTag = (bucket: number, buckets: number) => `${bucket}/${buckets}`;

/** `undefined` for a file that may hold rows of any bucket. */
export function bucketOfTag(tag: string | null | undefined, buckets: number): number | undefined {
  const bucket = Number.parseInt(tag ?? '', 10);
  return tag === bucketTag(bucket, buckets) ? bucket : undefined;
}

export function bucketsOf(keys: readonly Vector[], length: number, buckets: number): Int32Array {
  if (buckets === 1) return new Int32Array(length);
  const hashes = hashRows(keys, length);
  // By the high bits, the only ones that depend on every bit of the key.
  for (let row = 0; row < length; row++) hashes[row] = Math.floor(((hashes[row] >>> 0) * buckets) / 2 ** 32);
  return hashes;
}

/** Equal keys have equal hashes. NULLs and nested values add nothing. */
export function hashRows(keys: readonly Vector[], length: number): Int32Array {
  const hashes = new Int32Array(length);
  for (const key of keys) {
    switch (key.layout) {
      case 'bool':
        mixWords(hashes, new Int32Array(key.values), 1, key.validity);
        break;
      case 'int32':
      case 'int64':
      case 'int128':
        mixWords(hashes, key.values, slotsPerRow(key.layout), key.validity);
        break;
      case 'float32':
      case 'float64':
        mixWords(hashes, doubleWords(key.values, length), 2, key.validity);
        break;
      case 'bytes':
        mixBytes(hashes, key);
    }
  }
  return hashes;
}

function mix(hash: number, word: number): number {
  const product = Math.imul(hash ^ word, 0x9e3779b1);
  return product ^ (product >>> 15);
}

function mixWords(hashes: Int32Array, words: Int32Array, width: number, validity: Validity): void {
  for (let word = 0; word < width; word++) {
    for (let row = 0; row < hashes.length; row++) {
      if (isValid(validity, row)) hashes[row] = mix(hashes[row], words[row * width + word]);
    }
  }
}

/** -0 is 0, and so is NaN, which has many bit patterns. */
function doubleWords(values: Float32Array | Float64Array, length: number): Int32Array {
  const doubles = new Float64Array(length);
  for (let row = 0; row < length; row++) doubles[row] = values[row] || 0;
  return new Int32Array(doubles.buffer);
}

function mixBytes(hashes: Int32Array, { data, offsets, validity }: BytesVector): void {
  for (let row = 0; row < hashes.length; row++) {
    if (!isValid(validity, row)) continue;
    const end = offsets[row + 1];
    let hash = hashes[row];
    let at = offsets[row];
    for (; at + 4 <= end; at += 4) {
      hash = mix(hash, data[at] | (data[at + 1] << 8) | (data[at + 2] << 16) | (data[at + 3] << 24));
    }
    for (; at < end; at++) hash = mix(hash, data[at]);
    hashes[row] = hash;
  }
}
