/** Hands a column to usual-values.wat, which decodes plain numbers and ISO dates several times faster than script. */
import { rowRange } from '../../columns/take.ts';
import { POWERS_OF_TEN } from '../../columns/text/float.ts';
import { type DataType, MAX_INT64_PRECISION } from '../../columns/types.ts';
import type { FixedVector } from '../../columns/vector.ts';
import type { Spans } from './records.ts';
import decoders from './usual-values.wat';
import { MAX_RECORDS } from './workspace.ts';

/** A function of the module, and the arguments that only it takes. */
export type UsualDecoder = readonly [name: string, ...settings: number[]];

const INTEGER_LIMITS = { tinyint: 2 ** 7, smallint: 2 ** 15, int: 2 ** 31, bigint: 1e18 };

export function usualDecoder(type: DataType): UsualDecoder | undefined {
  switch (type.kind) {
    case 'tinyint':
    case 'smallint':
    case 'int':
    case 'bigint':
      return ['decodeNumbers', 1, INTEGER_LIMITS[type.kind]];
    case 'float':
    case 'double':
      return ['decodeNumbers', 0, 2 ** 53];
    case 'decimal':
      if (type.precision > MAX_INT64_PRECISION) return undefined;
      return ['decodeNumbers', POWERS_OF_TEN[type.scale], POWERS_OF_TEN[type.precision]];
    case 'date':
    case 'timestamp':
    case 'timestamp_ntz':
      return ['decodeTimes', type.kind === 'timestamp' ? 1 : 0];
    default:
      return undefined;
  }
}

/** Fills what it can of `values`, and returns the positions in `rows` that are left. */
export function decodeUsual(
  decoder: UsualDecoder | undefined,
  { space, cells, first, stride }: Spans,
  rows: Int32Array,
  values: FixedVector['values'],
): Int32Array {
  const { length } = rows;
  if (!decoder || cells !== space.cells || length === 0 || length > MAX_RECORDS) return rowRange(0, length);
  const [name, ...settings] = decoder;
  const { selected, decoded, notes } = space;
  selected.set(rows);
  const input = [cells.byteOffset + 4 * first, 4 * stride, selected.byteOffset, length];
  const output = [decoded.byteOffset, values.byteLength / length, notes.byteOffset];
  const left = space.scanner(decoders, name)(...input, ...output, ...settings);
  new Uint8Array(values.buffer).set(decoded.subarray(0, values.byteLength));
  return notes.subarray(0, left);
}
