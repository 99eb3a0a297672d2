/** Making arrays, and rearranging them. */
import { concat } from '../../../columns/concat.ts';
import { rowRange, take } from '../../../columns/take.ts';
import { arrayOf, BOOLEAN, STRING, structOf } from '../../../columns/types.ts';
import { isValid } from '../../../columns/validity.ts';
import type { BytesVector, Int32Vector, ListVector, Vector } from '../../../columns/vector.ts';
import { HeadraceError } from '../../../errors.ts';
import { cast } from '../../cast/cast.ts';
import { type Bound, call, constant } from '../../expression.ts';
import { nullableComparator } from '../../kernels/order.ts';
import { validInAll, withOwnItems } from '../../kernels/rows.ts';
import {
  booleanArgument,
  constantValue,
  define,
  type Family,
  type Invocation,
  intArgument,
  MANY,
  mismatch,
  requireOrderable,
  type SqlFunction,
  stringArgument,
} from '../function.ts';
import { arrayArgument, checkItems, keptItems, meetingType, NO_ITEM, pickLists, sizeAt } from './items.ts';
import { zeroIndex } from './search.ts';
import { bindSequence } from './sequence.ts';

const adding = (atEnd: boolean): SqlFunction => ({
  arity: [2, 2],
  bind(invocation) {
    const array = arrayArgument(invocation, 0);
    const type = arrayOf(meetingType(invocation, array.type.element, invocation.args[1].type));
    return call(
      invocation.name,
      type,
      [cast(array, type), cast(invocation.args[1], type.element)],
      ([vector, values]) => {
        const { offsets, items } = vector as ListVector;
        return pickLists(type, concat(type.element, [items, values]), [vector], (row, pick) => {
          if (!atEnd) pick(items.length + row);
          for (let item = offsets[row]; item < offsets[row + 1]; item++) pick(item);
          if (atEnd) pick(items.length + row);
        });
      },
    );
  },
});

export const ARRAYS: Family = {
  array_append: define('array_append(array, value)', 'The array with the value at its end.', adding(true)),
  array_prepend: define('array_prepend(array, value)', 'The array with the value at its start.', adding(false)),
  array_insert: define(
    'array_insert(array, place, value)',
    'The array with the value at a place counted from 1, or from -1 at the end. NULLs fill any gap.',
    { arity: [3, 3], bind: bindInsert },
  ),
  array_compact: define('array_compact(array)', 'The array without its NULLs.', {
    arity: [1, 1],
    bind(invocation) {
      const array = arrayArgument(invocation, 0);
      return call('array_compact', array.type, [array], ([vector]) => {
        const list = vector as ListVector;
        return keptItems(list, (item) => isValid(list.items.validity, item));
      });
    },
  }),
  array_repeat: define('array_repeat(value, count)', 'An array of the value so many times.', {
    arity: [2, 2],
    bind(invocation) {
      const type = arrayOf(invocation.args[0].type);
      return call('array_repeat', type, [invocation.args[0], intArgument(invocation, 1)], ([values, counts]) =>
        pickLists(type, values, [counts], (row, pick) => {
          for (let left = (counts as Int32Vector).values[row]; left > 0; left--) pick(row);
        }),
      );
    },
  }),
  sequence: define(
    'sequence(start, stop[, step])',
    'The integers from start to stop, or the dates or times an INTERVAL apart, by default a day.',
    {
      arity: [2, 3],
      bind: bindSequence,
    },
  ),
  slice: define(
    'slice(array, start, length)',
    'So many elements from the start, counted from 1 or from -1 at the end.',
    { arity: [3, 3], bind: bindSlice },
  ),
  flatten: define('flatten(arrays)', 'The arrays of an array end to end, or NULL if one is NULL.', {
    arity: [1, 1],
    bind(invocation) {
      const type = arrayArgument(invocation, 0).type.element;
      if (type.kind !== 'array') throw mismatch(invocation, 'an array of arrays');
      return call('flatten', type, invocation.args, (args) => {
        const { offsets, items } = args[0] as ListVector;
        const inner = items as ListVector;
        return pickLists(type, inner.items, args, (row, pick) => {
          for (let list = offsets[row]; list < offsets[row + 1]; list++)
            if (!isValid(inner.validity, list)) return false;
          for (let item = inner.offsets[offsets[row]]; item < inner.offsets[offsets[row + 1]]; item++) pick(item);
          return true;
        });
      });
    },
  }),
  sort_array: define('sort_array(array[, ascending])', 'The array in order, with NULL as the least.', {
    arity: [1, 2],
    display: ([array, ascending = 'true']) => `sort_array(${array}, ${ascending})`,
    bind(invocation) {
      const direction = invocation.args.length > 1 ? booleanArgument(invocation, 1) : constant(BOOLEAN, true);
      const ascending = constantValue(invocation, direction, 'the direction');
      if (ascending === null) return constant(arrayArgument(invocation, 0).type, null);
      return sorted(invocation, !ascending, ascending === true);
    },
  }),
  arrays_zip: define('arrays_zip(array, ...)', 'An array of structs of the first elements, the second, and so on.', {
    arity: [1, MANY],
    bind(invocation) {
      const arrays = invocation.args.map((_, i) => arrayArgument(invocation, i));
      const item = structOf(
        arrays.map(({ type }, i) => ({ name: invocation.argNames[i] ?? `${i}`, type: type.element })),
      );
      return call('arrays_zip', arrayOf(item), arrays, (args) => {
        const { shape, fields } = zipped(args as readonly ListVector[]);
        const items: Vector = { layout: 'struct', type: item, length: fields[0].length, validity: null, fields };
        return { ...shape, type: arrayOf(item), items };
      });
    },
  }),
  array_join: define(
    'array_join(array, separator[, for_null])',
    'The elements as one string. NULLs are left out, unless there is text for them.',
    { arity: [2, 3], bind: bindJoin },
  ),
};

export function sorted(invocation: Invocation, descending: boolean, nullsFirst: boolean): Bound {
  const array = arrayArgument(invocation, 0);
  requireOrderable(array.type, invocation.name.toUpperCase(), invocation.at);
  return call(`sort ${descending} ${nullsFirst}`, array.type, [array], ([vector]) => {
    const list = withOwnItems(vector as ListVector);
    const order = nullableComparator(list.items, list.items, descending, nullsFirst);
    const picks = rowRange(0, list.items.length);
    for (let row = 0; row < list.length; row++) picks.subarray(list.offsets[row], list.offsets[row + 1]).sort(order);
    return { ...list, items: take(list.items, picks) };
  });
}

/** The items of each list, with NULLs after them up to the longest of its row. */
export function zipped(lists: readonly ListVector[]): { shape: ListVector; fields: Vector[] } {
  const longest = new Int32Array(lists[0].length).map((_, row) =>
    lists.reduce((most, list) => Math.max(most, sizeAt(list, row)), 0),
  );
  checkItems(lists.length * longest.reduce((sum, size) => sum + size, 0));
  const given = [{ ...lists[0], validity: validInAll(lists, lists[0].length) }];
  const padded = lists.map((list) =>
    pickLists(list.type, list.items, given, (row, pick) => {
      for (let i = 0; i < longest[row]; i++) pick(i < sizeAt(list, row) ? list.offsets[row] + i : NO_ITEM);
    }),
  );
  return { shape: padded[0], fields: padded.map((list) => list.items) };
}

function bindInsert(invocation: Invocation): Bound {
  const [array, [, place, value]] = [arrayArgument(invocation, 0), invocation.args];
  if (place.type.kind !== 'int') throw mismatch({ ...invocation, args: [place] }, 'an INT as the place');
  const type = arrayOf(meetingType(invocation, array.type.element, value.type));
  return call('array_insert', type, [cast(array, type), place, cast(value, type.element)], (args) => {
    const [list, { values: places }, values] = args as [ListVector, Int32Vector, Vector];
    return pickLists(type, concat(type.element, [list.items, values]), args.slice(0, 2), (row, pick) => {
      if (places[row] === 0) throw zeroIndex('array_insert');
      const size = sizeAt(list, row);
      const at = places[row] > 0 ? places[row] - 1 : size + places[row] + 1;
      for (let i = Math.min(at, 0); i <= Math.max(at, size - 1); i++) {
        if (i === at) pick(list.items.length + row);
        if (i >= 0 && i < size) pick(list.offsets[row] + i);
        else if (i !== at || at < 0) pick(NO_ITEM);
      }
    });
  });
}

function bindSlice(invocation: Invocation): Bound {
  const array = arrayArgument(invocation, 0);
  return call('slice', array.type, [array, intArgument(invocation, 1), intArgument(invocation, 2)], (args) => {
    const [list, { values: starts }, { values: counts }] = args as [ListVector, Int32Vector, Int32Vector];
    return pickLists(array.type, list.items, args, (row, pick) => {
      if (starts[row] === 0) throw zeroIndex('slice');
      if (counts[row] < 0)
        throw new HeadraceError('BAD_DATA', `SLICE is given the length ${counts[row]}. Give 0 or more.`);
      const first = starts[row] > 0 ? list.offsets[row] + starts[row] - 1 : list.offsets[row + 1] + starts[row];
      const end = first < list.offsets[row] ? first : Math.min(first + counts[row], list.offsets[row + 1]);
      for (let item = first; item < end; item++) pick(item);
    });
  });
}

/** The pieces are picked as a list of strings, whose bytes then lie end to end. */
function bindJoin(invocation: Invocation): Bound {
  const texts = invocation.args.slice(1).map((_, i) => stringArgument(invocation, i + 1));
  return call('array_join', STRING, [cast(arrayArgument(invocation, 0), arrayOf(STRING)), ...texts], (args, length) => {
    const { offsets, items } = args[0] as ListVector;
    const pieces = pickLists(arrayOf(STRING), concat(STRING, [items, ...args.slice(1)]), args, (row, pick) => {
      for (let item = offsets[row], count = 0; item < offsets[row + 1]; item++) {
        if (!isValid(items.validity, item) && args.length === 2) continue;
        if (count++ > 0) pick(items.length + row);
        pick(isValid(items.validity, item) ? item : items.length + length + row);
      }
    });
    const bytes = pieces.items as BytesVector;
    return {
      ...bytes,
      length,
      validity: pieces.validity,
      offsets: pieces.offsets.map((piece) => bytes.offsets[piece]),
    };
  });
}
