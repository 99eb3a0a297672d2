/** Which stored types can be read as which declared ones, and how. */
import { parseFloat16 } from 'hyparquet/src/convert.js';
import { viewOf } from '../../columns/byte-copy.ts';
import { type DataType, isFloating, isIntegral, typeName } from '../../columns/types.ts';
import { fromUtf8 } from '../../columns/values.ts';
import { allocate, type BytesVector, type FixedVector, type Int64Vector } from '../../columns/vector.ts';
import { int64ToNumber, nanosToMicros, setInt64FromNumber, setWordsFromBigInt } from '../../columns/words.ts';
import { toExact, toFloating } from './exact-numbers.ts';
import type { FileLeaf } from './file-schema.ts';
import type { LeafVector } from './gather.ts';

/** A value that the declared type cannot hold. */
export interface Misfit {
  readonly text: string;
  /** Completes `"<text>" ...`. */
  readonly problem: string;
}

type Reject = (slot: number, misfit: Misfit) => void;

/** `stored` is of the leaf's storage type, with zeros or no bytes for each NULL. A rejected slot holds anything. */
export type Conversion = (stored: LeafVector, reject: Reject) => LeafVector;

const UNIX_EPOCH_JULIAN_DAY = 2440588;
const MICROS_PER_DAY = 86_400_000_000;
const LONGEST_SHOWN = 200;

/** Undefined if no value of the leaf could ever be of `type`. */
export function conversionOf(leaf: FileLeaf, type: DataType): Conversion | undefined {
  const { form, storage } = leaf;
  const from = leaf.type;
  const relabel: Conversion = (stored) => ({ ...stored, type });
  if (isIntegral(from) || from.kind === 'decimal') {
    const source = { scale: from.kind === 'decimal' ? from.scale : 0, unsigned: form === 'UNSIGNED' };
    if (type.kind === 'decimal') return toExact(source, type, type.scale);
    if (source.scale > 0) return undefined;
    if (isIntegral(type))
      return type.kind === storage.type.kind && !source.unsigned ? relabel : toExact(source, type, 0);
    return isFloating(type) && storage.type.kind !== 'binary' ? toFloating(source, type) : undefined;
  }
  if (isFloating(from) && isFloating(type)) {
    if (form === 'FLOAT16') return (stored) => fromHalves(stored as BytesVector, type);
    return from.kind === type.kind ? relabel : (stored, reject) => resizeFloats(stored as FixedVector, type, reject);
  }
  if (isTimestamp(from) && isTimestamp(type)) {
    if (form === 'INT96') return (stored, reject) => fromInt96(stored as BytesVector, type, reject);
    if (form === 'NANOS') return (stored) => fromNanos(stored as Int64Vector, type);
    return form === 'MILLIS' ? toExact({ scale: 3, unsigned: false }, type, 6) : relabel;
  }
  if (type.kind === 'string' && (from.kind === 'string' || from.kind === 'binary') && form !== 'OPAQUE') {
    return (stored, reject) => toText(stored as BytesVector, type, reject);
  }
  return from.kind === type.kind || (from.kind === 'string' && type.kind === 'binary') ? relabel : undefined;
}

function isTimestamp({ kind }: DataType): boolean {
  return kind === 'timestamp' || kind === 'timestamp_ntz';
}

function resizeFloats({ values, length, validity }: FixedVector, type: DataType, reject: Reject): LeafVector {
  const vector = allocate(type, length, validity) as FixedVector;
  vector.values.set(values.subarray(0, length));
  for (let slot = 0; type.kind === 'float' && slot < length; slot++) {
    if (!Object.is(vector.values[slot], values[slot]))
      reject(slot, { text: String(values[slot]), problem: 'does not fit FLOAT' });
  }
  return vector;
}

function fromHalves({ offsets, data, length, validity }: BytesVector, type: DataType): LeafVector {
  const vector = allocate(type, length, validity) as FixedVector;
  for (let slot = 0; slot < length; slot++) {
    if (offsets[slot] < offsets[slot + 1]) vector.values[slot] = parseFloat16(data.subarray(offsets[slot])) ?? 0;
  }
  return vector;
}

/** Rounds down to microseconds, as Spark does. */
function fromNanos({ values, length, validity }: Int64Vector, type: DataType): LeafVector {
  const micros = values.slice(0, 2 * length);
  for (let row = 0; row < length; row++) nanosToMicros(micros, row);
  return { layout: 'int64', type, length, validity, values: micros };
}

/** Nanoseconds into the day, then the Julian day. */
function fromInt96({ offsets, data, length, validity }: BytesVector, type: DataType, reject: Reject): LeafVector {
  const view = viewOf(data);
  const values = new Int32Array(2 * length);
  const nanos = new Int32Array(2);
  for (let slot = 0; slot < length; slot++) {
    const at = offsets[slot];
    if (at === offsets[slot + 1]) continue;
    nanos[0] = view.getInt32(at, true);
    nanos[1] = view.getInt32(at + 4, true);
    const day = view.getInt32(at + 8, true) - UNIX_EPOCH_JULIAN_DAY;
    const time = Math.floor(int64ToNumber(nanos, 0) / 1000);
    if (Number.isSafeInteger(day * MICROS_PER_DAY) && Number.isSafeInteger(day * MICROS_PER_DAY + time)) {
      setInt64FromNumber(values, slot, day * MICROS_PER_DAY + time);
      continue;
    }
    const micros = BigInt(day) * BigInt(MICROS_PER_DAY) + BigInt(time);
    if (BigInt.asIntN(64, micros) === micros) setWordsFromBigInt(values, slot, 2, micros);
    else reject(slot, { text: `${day} days after 1970`, problem: `does not fit ${typeName(type)}` });
  }
  return { layout: 'int64', type, length, validity, values };
}

const strictDecoder = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

function isUtf8(bytes: Uint8Array): boolean {
  try {
    strictDecoder.decode(bytes);
    return true;
  } catch {
    return false;
  }
}

function isAscii(bytes: Uint8Array): boolean {
  const view = viewOf(bytes);
  const size = bytes.length;
  let seen = 0;
  let at = 0;
  for (; at + 8 <= size; at += 8) seen |= view.getInt32(at, true) | view.getInt32(at + 4, true);
  for (; at < size; at++) seen |= bytes[at];
  return (seen & 0x80808080) === 0;
}

/** The values are checked as one text, which proves each of them if none starts inside a character. */
function toText(stored: BytesVector, type: DataType, reject: Reject): LeafVector {
  const { offsets, data, length } = stored;
  const whole = data.subarray(offsets[0], offsets[length]);
  if (isAscii(whole) || (isUtf8(whole) && startsCharacters(stored))) return { ...stored, type };
  for (let slot = 0; slot < length; slot++) {
    const bytes = data.subarray(offsets[slot], offsets[slot + 1]);
    if (!isUtf8(bytes))
      reject(slot, { text: fromUtf8(bytes.subarray(0, LONGEST_SHOWN)), problem: 'is not valid UTF-8' });
  }
  return { ...stored, type };
}

function startsCharacters({ offsets, data, length }: BytesVector): boolean {
  for (let slot = 1; slot < length; slot++) {
    if (offsets[slot] < offsets[length] && (data[offsets[slot]] & 0xc0) === 0x80) return false;
  }
  return true;
}
