/** Whether two rows of a batch hold the very same values. Unlike in SQL's `=`, NULL is NULL and -0 is not 0. */
import { isValid } from '../../columns/validity.ts';
import type { Vector } from '../../columns/vector.ts';
import { comparator } from '../../engine/kernels/order.ts';

type Sameness = (i: number, j: number) => boolean;

export function sameRows(columns: readonly Vector[]): Sameness {
  const tests = columns.map(sameValues);
  return (i, j) => {
    for (const same of tests) if (!same(i, j)) return false;
    return true;
  };
}

function sameValues(vector: Vector): Sameness {
  const same = samePresentValues(vector);
  const { validity } = vector;
  if (!validity) return same;
  return (i, j) => (isValid(validity, i) ? isValid(validity, j) && same(i, j) : !isValid(validity, j));
}

function samePresentValues(vector: Vector): Sameness {
  switch (vector.layout) {
    case 'float32':
    case 'float64':
      return (i, j) => Object.is(vector.values[i], vector.values[j]);
    case 'struct':
      return sameRows(vector.fields);
    case 'list': {
      const { offsets } = vector;
      const sameItems = sameValues(vector.items);
      return (i, j) => {
        const length = offsets[i + 1] - offsets[i];
        let same = length === offsets[j + 1] - offsets[j];
        for (let k = 0; same && k < length; k++) same = sameItems(offsets[i] + k, offsets[j] + k);
        return same;
      };
    }
    default: {
      const compare = comparator(vector, vector);
      return (i, j) => compare(i, j) === 0;
    }
  }
}
