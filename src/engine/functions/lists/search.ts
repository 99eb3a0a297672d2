/** Finding things in arrays and maps. */
import { arrayOf, BIGINT, BOOLEAN, type DataType, INT, mapOf } from '../../../columns/types.ts';
import { copyValidity, isValid, setNull } from '../../../columns/validity.ts';
import type { Int32Vector, ListVector, Vector } from '../../../columns/vector.ts';
import { HeadraceError } from '../../../errors.ts';
import { cast } from '../../cast/cast.ts';
import { type Bound, call } from '../../expression.ts';
import { comparator } from '../../kernels/order.ts';
import { booleans, integers, validInAll } from '../../kernels/rows.ts';
import { subscript } from '../collections.ts';
import {
  define,
  type Family,
  type Invocation,
  intArgument,
  mismatch,
  requireOrderable,
  type SqlFunction,
} from '../function.ts';
import {
  arrayArgument,
  keptItems,
  keysAndValues,
  mapArgument,
  meetingType,
  NO_ITEM,
  pickOne,
  sizeAt,
} from './items.ts';

const extreme = (sign: number): SqlFunction => ({
  arity: [1, 1],
  bind(invocation) {
    const array = arrayArgument(invocation, 0);
    requireOrderable(array.type, invocation.name.toUpperCase(), invocation.at);
    return call(invocation.name, array.type.element, [array], (args) => {
      const { offsets, items } = args[0] as ListVector;
      const order = comparator(items, items);
      return pickOne(items, args, (row) => {
        let best = NO_ITEM;
        for (let item = offsets[row]; item < offsets[row + 1]; item++) {
          if (isValid(items.validity, item) && (best === NO_ITEM || order(item, best) === sign)) best = item;
        }
        return best;
      });
    });
  },
});

export const SEARCHES: Family = {
  array_size: define('array_size(array)', 'How many elements the array has, or NULL for NULL.', {
    arity: [1, 1],
    bind: (invocation) =>
      call('array_size', INT, [arrayArgument(invocation, 0)], ([list], length) =>
        integers(
          new Int32Array(length).map((_, row) => sizeAt(list as ListVector, row)),
          list.validity,
        ),
      ),
  }),
  element_at: define(
    'element_at(collection, index)',
    "An array's element, counted from 1 or from -1 at the end, or a map's value. NULL if there is none; index 0 is an error.",
    { arity: [2, 2], bind: bindElementAt },
    'try_element_at',
  ),
  get: define('get(array, index)', 'The element, counted from 0, or NULL.', {
    arity: [2, 2],
    bind: (invocation) => subscript(arrayArgument(invocation, 0), intArgument(invocation, 1), invocation.at),
  }),
  array_contains: define(
    'array_contains(array, value)',
    'Whether the value is an element. NULL if it is not but a NULL is.',
    {
      arity: [2, 2],
      bind: (invocation) =>
        call('array_contains', BOOLEAN, arrayAndValue(invocation, true), (args, length) => {
          const { offsets, items } = args[0] as ListVector;
          const places = placesOf(offsets, items, args);
          const validity = copyValidity(validInAll(args, args[0].length), length);
          for (let row = 0; items.validity && row < length; row++) {
            for (let item = offsets[row]; places[row] === 0 && item < offsets[row + 1]; item++) {
              if (!isValid(items.validity, item)) setNull(validity, row);
            }
          }
          return booleans(new Uint8Array(places.map(Math.sign)), validity);
        }),
    },
  ),
  array_position: define('array_position(array, value)', 'Where the value first stands, from 1, or 0.', {
    arity: [2, 2],
    bind(invocation) {
      const place = call('array_position', INT, arrayAndValue(invocation), (args) => {
        const { offsets, items } = args[0] as ListVector;
        return integers(placesOf(offsets, items, args), validInAll(args, args[0].length));
      });
      return cast(place, BIGINT);
    },
  }),
  array_remove: define('array_remove(array, value)', 'The array without the elements that equal the value.', {
    arity: [2, 2],
    bind(invocation) {
      const args = arrayAndValue(invocation);
      return call('array_remove', args[0].type, args, ([vector, value]) => {
        const list = vector as ListVector;
        const order = comparator(list.items, value);
        return keptItems(list, (item, row) => !isValid(list.items.validity, item) || order(item, row) !== 0, [
          list,
          value,
        ]);
      });
    },
  }),
  array_min: define('array_min(array)', 'The least element that is not NULL.', extreme(-1)),
  array_max: define('array_max(array)', 'The greatest element that is not NULL.', extreme(1)),
  map_contains_key: define('map_contains_key(map, key)', 'Whether the map has the key.', {
    arity: [2, 2],
    bind(invocation) {
      refuseBareNull(invocation);
      return call('map_contains_key', BOOLEAN, mapAndKey(invocation, true), (args) => {
        const maps = args[0] as ListVector;
        const places = placesOf(maps.offsets, keysAndValues(maps)[0], args);
        return booleans(new Uint8Array(places.map(Math.sign)), validInAll(args, args[0].length));
      });
    },
  }),
};

function refuseBareNull(invocation: Invocation): void {
  if (invocation.args.some(({ type }) => type.kind === 'void'))
    throw mismatch(invocation, 'arguments that have a type');
}

function comparedType(invocation: Invocation, item: DataType, widens: boolean): DataType {
  const type = meetingType(invocation, item, invocation.args[1].type, widens);
  requireOrderable(type, invocation.name.toUpperCase(), invocation.at);
  return type;
}

function arrayAndValue(invocation: Invocation, widens = false): Bound[] {
  if (invocation.name === 'array_contains') refuseBareNull(invocation);
  const array = arrayArgument(invocation, 0);
  const type = comparedType(invocation, array.type.element, widens);
  return [cast(array, arrayOf(type)), cast(invocation.args[1], type)];
}

function mapAndKey(invocation: Invocation, widens = false): Bound[] {
  const map = mapArgument(invocation, 0);
  const type = comparedType(invocation, map.type.key, widens);
  return [cast(map, mapOf(type, map.type.value)), cast(invocation.args[1], type)];
}

/** Where each row's second argument first stands among its items, from 1, or 0. */
function placesOf(offsets: Int32Array, items: Vector, args: readonly Vector[]): Int32Array {
  const order = comparator(items, args[1]);
  const validity = validInAll(args, args[0].length);
  return new Int32Array(args[0].length).map((_, row) => {
    for (let item = offsets[row]; item < offsets[row + 1] && isValid(validity, row); item++) {
      if (isValid(items.validity, item) && order(item, row) === 0) return item - offsets[row] + 1;
    }
    return 0;
  });
}

export function zeroIndex(name: string): HeadraceError {
  return new HeadraceError(
    'BAD_DATA',
    `${name.toUpperCase()} is given the index 0. Count from 1, or from -1 at the end.`,
  );
}

function bindElementAt(invocation: Invocation): Bound {
  const [collection, index] = invocation.args;
  if (collection.type.kind === 'map') {
    const [map, key] = mapAndKey(invocation);
    return subscript(map, key, invocation.at);
  }
  if (collection.type.kind !== 'array' || !['tinyint', 'smallint', 'int', 'void'].includes(index.type.kind)) {
    throw mismatch(invocation, 'an array and an INT, or a map and a key');
  }
  return call('element_at', collection.type.element, [collection, cast(index, INT)], (args) => {
    const [list, { values }] = args as [ListVector, Int32Vector];
    return pickOne(list.items, args, (row) => {
      if (values[row] === 0) throw zeroIndex(invocation.name);
      if (Math.abs(values[row]) > sizeAt(list, row)) return NO_ITEM;
      return values[row] > 0 ? list.offsets[row] + values[row] - 1 : list.offsets[row + 1] + values[row];
    });
  });
}
