/** 64- and 128-bit integers held as 32-bit words, low word first. Rows, not word indexes, address them. */

const TWO_TO_32 = 4294967296;

/** Exact while the value is a safe integer; the nearest double beyond that. */
export function int64ToNumber(words: Int32Array, row: number): number {
  return words[2 * row + 1] * TWO_TO_32 + (words[2 * row] >>> 0);
}

/** `value` must be an integer within 64 bits. */
export function setInt64FromNumber(words: Int32Array, row: number, value: number): void {
  words[2 * row] = value | 0;
  words[2 * row + 1] = Math.floor(value / TWO_TO_32);
}

/** The slow way, for values that a double cannot hold. `width` is the words a row takes. */
export function wordsToBigInt(words: Int32Array, row: number, width: number): bigint {
  const first = row * width;
  let value = BigInt(words[first + width - 1]);
  for (let i = width - 2; i >= 0; i--) value = (value << 32n) | BigInt(words[first + i] >>> 0);
  return value;
}

/** Keeps the low `32 * width` bits, as two's complement arithmetic does. */
export function setWordsFromBigInt(words: Int32Array, row: number, width: number, value: bigint): void {
  let rest = value;
  for (let i = 0; i < width; i++) {
    words[row * width + i] = Number(BigInt.asIntN(32, rest));
    rest >>= 32n;
  }
}

/** A timestamp's microseconds as milliseconds, rounded down. 2^32 is 4294967 thousands and 296. */
export function int64ToMilliseconds(words: Int32Array, row: number): number {
  return words[2 * row + 1] * 4_294_967 + Math.floor((words[2 * row + 1] * 296 + (words[2 * row] >>> 0)) / 1000);
}

/** Turns the nanoseconds at `row` into microseconds, rounded down, by long division of the two words. */
export function nanosToMicros(words: Int32Array, row: number): void {
  const high = Math.floor(words[2 * row + 1] / 1000);
  words[2 * row] = Math.floor(((words[2 * row + 1] - high * 1000) * TWO_TO_32 + (words[2 * row] >>> 0)) / 1000);
  words[2 * row + 1] = high;
}
