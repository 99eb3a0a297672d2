/** Spark's order of values: NaN is above all and equal to itself, strings go by bytes, and a nested NULL is least. */
import { isValid } from '../../columns/validity.ts';
import type { BytesVector, FixedVector, ListVector, StructVector, Vector } from '../../columns/vector.ts';

/** -1, 0 or 1 as row `i` of one vector is below, at or above row `j` of the other. */
export type Comparator = (i: number, j: number) => number;

/** Both are of one type, and neither row is NULL. */
export function comparator(a: Vector, b: Vector): Comparator {
  switch (a.layout) {
    case 'bool':
    case 'int32': {
      const [x, y] = [a.values, (b as FixedVector).values];
      return (i, j) => +(x[i] > y[j]) - +(x[i] < y[j]);
    }
    case 'float32':
    case 'float64': {
      const [x, y] = [a.values, (b as FixedVector).values];
      return (i, j) => compareFloats(x[i], y[j]);
    }
    case 'int64':
    case 'int128': {
      const [x, y, width] = [a.values, (b as typeof a).values, a.layout === 'int64' ? 2 : 4];
      return (i, j) => compareWords(x, i * width, y, j * width, width);
    }
    case 'bytes': {
      const { data, offsets } = b as BytesVector;
      return (i, j) => compareBytes(a.data, a.offsets[i], a.offsets[i + 1], data, offsets[j], offsets[j + 1]);
    }
    case 'list':
      return listComparator(a, b as ListVector);
    case 'struct':
      return inTurn(a.fields.map((field, i) => nullableComparator(field, (b as StructVector).fields[i])));
  }
}

export function nullableComparator(a: Vector, b: Vector, descending = false, nullsFirst = true): Comparator {
  const ascending = comparator(a, b);
  const compare: Comparator = descending ? (i, j) => 0 - ascending(i, j) : ascending;
  if (a.validity === null && b.validity === null) return compare;
  return (i, j) => {
    const first = +isValid(a.validity, i);
    const second = +isValid(b.validity, j);
    if (first & second) return compare(i, j);
    return nullsFirst ? first - second : second - first;
  };
}

/** The first comparator that tells the rows apart decides. */
export function inTurn(comparators: readonly Comparator[]): Comparator {
  if (comparators.length === 1) return comparators[0];
  return (i, j) => {
    let order = 0;
    for (let k = 0; order === 0 && k < comparators.length; k++) order = comparators[k](i, j);
    return order;
  };
}

export function compareFloats(x: number, y: number): number {
  return +(x > y) - +(x < y) + +Number.isNaN(x) - +Number.isNaN(y);
}

export function compareWords(x: Int32Array, i: number, y: Int32Array, j: number, width: number): number {
  let word = width - 1;
  if (x[i + word] !== y[j + word]) return x[i + word] < y[j + word] ? -1 : 1;
  while (word > 0 && x[i + word] === y[j + word]) word--;
  return +(x[i + word] >>> 0 > y[j + word] >>> 0) - +(x[i + word] >>> 0 < y[j + word] >>> 0);
}

export function compareBytes(x: Uint8Array, i: number, xEnd: number, y: Uint8Array, j: number, yEnd: number): number {
  const shared = Math.min(xEnd - i, yEnd - j);
  for (let k = 0; k < shared; k++) {
    if (x[i + k] !== y[j + k]) return x[i + k] < y[j + k] ? -1 : 1;
  }
  return +(xEnd - i > shared) - +(yEnd - j > shared);
}

function listComparator(a: ListVector, b: ListVector): Comparator {
  const compare = nullableComparator(a.items, b.items);
  return (i, j) => {
    const first = a.offsets[i + 1] - a.offsets[i];
    const second = b.offsets[j + 1] - b.offsets[j];
    let order = 0;
    for (let k = 0; order === 0 && k < first && k < second; k++) order = compare(a.offsets[i] + k, b.offsets[j] + k);
    return order || Math.sign(first - second);
  };
}
