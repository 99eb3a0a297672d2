/** Converts stored integers and decimals to a declared numeric type, never changing a value. */
import { formatDecimal } from '../../columns/render.ts';
import { type DataType, typeName } from '../../columns/types.ts';
import { allocate, type BytesVector, type FixedVector } from '../../columns/vector.ts';
import { int64ToNumber, setWordsFromBigInt, wordsToBigInt } from '../../columns/words.ts';
import { wordsPerRow } from './byte-cursor.ts';
import type { Conversion, Misfit } from './conversion.ts';
import type { LeafVector } from './gather.ts';

/** A stored integer stands for itself times `10 ** -scale`. */
export interface ExactSource {
  readonly scale: number;
  readonly unsigned: boolean;
}

const INTEGER_BITS: Partial<Record<DataType['kind'], bigint>> = { tinyint: 8n, smallint: 16n, int: 32n };
/** No decimal that we can hold needs more, and a BigInt is slow to build from very many. */
const LONGEST_DECIMAL = 64;

/** To an integer, a DECIMAL or a timestamp, whose microseconds are seconds with a scale of 6. */
export function toExact(source: ExactSource, type: DataType, scale: number): Conversion {
  const half = 1n << ((INTEGER_BITS[type.kind] ?? 64n) - 1n);
  const max = (type.kind === 'decimal' ? 10n ** BigInt(type.precision) : half) - 1n;
  const min = type.kind === 'decimal' ? -max : -half;
  const up = 10n ** BigInt(Math.max(0, scale - source.scale));
  const down = 10n ** BigInt(Math.max(0, source.scale - scale));
  // Doubles serve while they are exact. Dropping digits is rare, so NaN sends every value the slow way.
  const factor = down === 1n ? Number(up) : Number.NaN;
  const limit = Math.min(Number(max), Number.MAX_SAFE_INTEGER);
  return (stored, reject) => {
    const vector = allocate(type, stored.length, stored.validity) as FixedVector & { values: Int32Array };
    const width = wordsPerRow(vector);
    for (const slot of storeSmall(numbersOf(stored, source.unsigned), factor, limit, vector.values, width)) {
      const value = bigIntAt(stored, slot, source.unsigned);
      const scaled = ((value ?? 0n) * up) / down;
      if (value === undefined || value % down !== 0n || scaled < min || scaled > max)
        reject(slot, misfit(value, source, type));
      else setWordsFromBigInt(vector.values, slot, width, scaled);
    }
    return vector;
  };
}

/** From an integer to a FLOAT or a DOUBLE that holds it exactly. */
export function toFloating(source: ExactSource, type: DataType): Conversion {
  return (stored, reject) => {
    const vector = allocate(type, stored.length, stored.validity) as FixedVector;
    const numbers = numbersOf(stored, source.unsigned);
    vector.values.set(numbers);
    for (let slot = 0; slot < stored.length; slot++) {
      if (Number.isSafeInteger(numbers[slot]) && vector.values[slot] === numbers[slot]) continue;
      const value = bigIntAt(stored, slot, source.unsigned) ?? 0n;
      vector.values[slot] = Number(value);
      if (BigInt(vector.values[slot]) !== value) reject(slot, misfit(value, source, type));
    }
    return vector;
  };
}

/** Stores each product that is within `limit` of zero, and returns the other slots. */
function storeSmall(
  numbers: Int32Array | Float64Array,
  factor: number,
  limit: number,
  words: Int32Array,
  width: number,
): number[] {
  const others: number[] = [];
  for (let slot = 0, at = 0; slot < numbers.length; slot++, at += width) {
    const value = numbers[slot] * factor;
    if (Math.abs(value) <= limit) {
      words[at] = value | 0;
      if (width === 1) continue;
      const high = Math.floor(value / 2 ** 32) | 0;
      words[at + 1] = high;
      for (let word = 2; word < width; word++) words[at + word] = high >> 31;
    } else {
      others.push(slot);
    }
  }
  return others;
}

/** Exact where the result is a safe integer. */
function numbersOf(stored: LeafVector, unsigned: boolean): Int32Array | Float64Array {
  if (stored.layout === 'int32' && !unsigned) return stored.values.subarray(0, stored.length);
  const numbers = new Float64Array(stored.length);
  if (stored.layout === 'bytes') {
    for (let slot = 0; slot < numbers.length; slot++) numbers[slot] = bigEndianNumber(stored, slot);
  } else if (stored.layout === 'int64') {
    for (let slot = 0; slot < numbers.length; slot++) {
      const value = int64ToNumber(stored.values, slot);
      numbers[slot] = unsigned && value < 0 ? Number.NaN : value;
    }
  } else {
    for (let slot = 0; slot < numbers.length; slot++) numbers[slot] = stored.values[slot] >>> 0;
  }
  return numbers;
}

function bigEndianNumber({ offsets, data }: BytesVector, slot: number): number {
  const end = offsets[slot + 1];
  let at = offsets[slot];
  let value = at < end ? -(data[at] >> 7) : 0;
  // Adding the byte's complement keeps a negative value's partial sums no larger than the value, and so exact.
  if (value < 0) while (at < end) value = (value + 1) * 256 + (data[at++] - 256);
  else while (at < end) value = value * 256 + data[at++];
  return value;
}

function bigIntAt(stored: LeafVector, slot: number, unsigned: boolean): bigint | undefined {
  if (stored.layout === 'bytes') {
    const bytes = stored.data.subarray(stored.offsets[slot], stored.offsets[slot + 1]);
    if (bytes.length > LONGEST_DECIMAL) return undefined;
    return BigInt.asIntN(
      bytes.length * 8,
      bytes.reduce((value, byte) => (value << 8n) | BigInt(byte), 0n),
    );
  }
  const value = stored.layout === 'int64' ? wordsToBigInt(stored.values, slot, 2) : BigInt(stored.values[slot]);
  return unsigned ? BigInt.asUintN(32 * wordsPerRow(stored), value) : value;
}

function misfit(value: bigint | undefined, { scale }: ExactSource, type: DataType): Misfit {
  const text = value === undefined ? 'a very long number' : formatDecimal(value, scale);
  return { text, problem: `does not fit ${typeName(type)}` };
}
