/** Making maps, and taking them apart. */
import { concat } from '../../../columns/concat.ts';
import { arrayOf, type DataType, itemType, type MapType, mapOf, STRING } from '../../../columns/types.ts';
import { isValid } from '../../../columns/validity.ts';
import type { ListVector, Vector } from '../../../columns/vector.ts';
import { HeadraceError } from '../../../errors.ts';
import { excerpt } from '../../../sql/literals.ts';
import { type Bound, call, constant } from '../../expression.ts';
import { perRow, validInAll, withOwnItems } from '../../kernels/rows.ts';
import {
  constantValue,
  define,
  type Family,
  type Invocation,
  MANY,
  mismatch,
  requireOrderable,
  type SqlFunction,
  unified,
} from '../function.ts';
import { typed } from '../row-wise.ts';
import { arrayArgument, checkedMaps, checkItems, keysAndValues, mapArgument, pickLists, sizeAt } from './items.ts';

const listing = (elementOf: (type: MapType) => DataType, itemsOf: (maps: ListVector) => Vector): SqlFunction => ({
  arity: [1, 1],
  bind(invocation) {
    const map = mapArgument(invocation, 0);
    const type = arrayOf(elementOf(map.type));
    return call(invocation.name, type, [map], ([maps]) => ({
      ...(maps as ListVector),
      type,
      items: itemsOf(maps as ListVector),
    }));
  },
});

export const MAPS: Family = {
  map_keys: define(
    'map_keys(map)',
    'An array of the keys.',
    listing(
      ({ key }) => key,
      (maps) => keysAndValues(maps)[0],
    ),
  ),
  map_values: define(
    'map_values(map)',
    'An array of the values.',
    listing(
      ({ value }) => value,
      (maps) => keysAndValues(maps)[1],
    ),
  ),
  map_entries: define(
    'map_entries(map)',
    'An array of structs of `key` and `value`.',
    listing(itemType, (maps) => maps.items),
  ),
  map_from_arrays: define('map_from_arrays(keys, values)', 'A map from two arrays of one length.', {
    arity: [2, 2],
    bind(invocation) {
      const arrays = [0, 1].map((i) => arrayArgument(invocation, i));
      const type = mapType(invocation, arrays[0].type.element, arrays[1].type.element);
      return call('map_from_arrays', type, arrays, (args, length) => {
        const validity = validInAll(args, args[0].length);
        const [keys, values] = args.map((list) => withOwnItems({ ...(list as ListVector), validity }));
        for (let row = 0; row < length; row++) {
          if (sizeAt(keys, row) === sizeAt(values, row)) continue;
          const given = `${sizeAt(keys, row)} keys and ${sizeAt(values, row)} values`;
          throw new HeadraceError('BAD_DATA', `MAP_FROM_ARRAYS is given ${given}. Give as many of each.`);
        }
        return checkedMaps(type, keys, keys.items, values.items, invocation.name);
      });
    },
  }),
  map_from_entries: define('map_from_entries(entries)', 'A map from an array of structs of a key and a value.', {
    arity: [1, 1],
    bind(invocation) {
      const entry = arrayArgument(invocation, 0).type.element;
      if (entry.kind !== 'struct' || entry.fields.length !== 2)
        throw mismatch(invocation, 'an array of structs of two fields');
      const type = mapType(invocation, entry.fields[0].type, entry.fields[1].type);
      return call('map_from_entries', type, invocation.args, (args) => {
        const { offsets, items } = args[0] as ListVector;
        const entries = pickLists(type, items, args, (row, pick) => {
          for (let item = offsets[row]; item < offsets[row + 1]; item++) {
            if (!isValid(items.validity, item)) return false;
            pick(item);
          }
          return true;
        });
        return checked(type, entries, invocation);
      });
    },
  }),
  map_concat: define('map_concat(map, ...)', 'One map of the entries of all. A key that comes twice is an error.', {
    arity: [0, MANY],
    bind: bindConcat,
  }),
  str_to_map: define(
    'str_to_map(text[, between_pairs[, after_key]])',
    'A map from text such as `a:1,b:2`. The separators are constants, as plain text or escaped.',
    typed([STRING, [STRING, ','], [STRING, ':']], ([text, ...separators], invocation) => {
      const type = mapOf(STRING, STRING);
      const [betweenPairs, afterKey] = separators.map((separator) => plainSeparator(invocation, separator));
      if (betweenPairs === null || afterKey === null) return constant(type, null);
      return call('str_to_map', type, [text, ...separators], (args, length) => {
        let count = 0;
        const split = perRow(type, (whole: string) => {
          const pairs = whole.split(betweenPairs);
          count += pairs.length;
          checkItems(8 * count);
          return pairs.map((pair) => {
            const at = pair.indexOf(afterKey);
            return at < 0 ? [pair, null] : [pair.slice(0, at), pair.slice(at + afterKey.length)];
          });
        });
        return checked(type, split([args[0]], length) as ListVector, invocation);
      });
    }),
  ),
};

export function mapType({ at }: Invocation, key: DataType, value: DataType): MapType {
  requireOrderable(key, "A map's key", at);
  return mapOf(key, value);
}

function checked(type: MapType, entries: ListVector, { name }: Invocation): Vector {
  const [keys, values] = keysAndValues(entries);
  return checkedMaps(type, entries, keys, values, name);
}

function bindConcat(invocation: Invocation): Bound {
  if (invocation.args.length === 0) return constant(mapOf(STRING, STRING), []);
  const { type, args } = unified(invocation, invocation.args);
  if (type.kind !== 'map') throw mismatch(invocation, 'maps');
  return call('map_concat', type, args, (vectors) => {
    const maps = vectors as readonly ListVector[];
    checkItems(maps.reduce((sum, { items }) => sum + items.length, 0));
    const entries = pickLists(
      type,
      concat(
        itemType(type),
        maps.map(({ items }) => items),
      ),
      maps,
      (row, pick) => {
        let first = 0;
        for (const { offsets, items } of maps) {
          for (let item = offsets[row]; item < offsets[row + 1]; item++) pick(first + item);
          first += items.length;
        }
      },
    );
    return checked(type, entries, invocation);
  });
}

/** To Spark a separator is a regular expression. This takes those that match just one text. */
function plainSeparator(invocation: Invocation, separator: Bound): string | null {
  const pattern = constantValue(invocation, separator, 'a separator');
  if (typeof pattern !== 'string') return null;
  const escaped = /\\([^\p{L}\d])/gu;
  if (pattern !== '' && !/[\\^$.|?*+()[{]/.test(pattern.replace(escaped, ''))) return pattern.replace(escaped, '$1');
  const advice = String.raw`Give plain text, with any special character escaped, as in '\\|'`;
  const message = `STR_TO_MAP with the regular expression "${excerpt(pattern)}" as a separator is not supported. ${advice}.`;
  throw new HeadraceError('UNSUPPORTED', message, invocation.at);
}
