/** The functions that take a lambda. It runs once over the items of all rows, not once for each. */
import { concat } from '../../../columns/concat.ts';
import { rowRange, take } from '../../../columns/take.ts';
import { arrayOf, BOOLEAN, type DataType, INT, itemType, typeName } from '../../../columns/types.ts';
import { copyValidity, isValid, nullCount, setNull } from '../../../columns/validity.ts';
import type { BoolVector, Int32Vector, ListVector, Vector } from '../../../columns/vector.ts';
import { HeadraceError } from '../../../errors.ts';
import { cast } from '../../cast/cast.ts';
import { sameShape } from '../../coercion.ts';
import { type Bound, call, type Kernel } from '../../expression.ts';
import { booleans, integers, withOwnItems } from '../../kernels/rows.ts';
import { booleanArgument, define, type Family, type Invocation, mismatch, type SqlFunction } from '../function.ts';
import { sorted, zipped } from './arrays.ts';
import { closure, metered } from './closure.ts';
import {
  arrayArgument,
  checkedMaps,
  keptItems,
  keysAndValues,
  mapArgument,
  NO_ITEM,
  ownersOf,
  sizeAt,
  takeOrNull,
} from './items.ts';
import { bindMapZip } from './map-zip.ts';
import { mapType } from './maps.ts';
import { sortedItems } from './sorting-network.ts';

const VARIABLE = 'namedlambdavariable()';
const [LEFT, RIGHT] = [VARIABLE, VARIABLE];
/** Spark names the column after the comparison that it sorts by. */
const USUAL_ORDER = `lambdafunction((IF(((${LEFT} IS NULL) AND (${RIGHT} IS NULL)), 0, (IF((${LEFT} IS NULL), 1, (IF((${RIGHT} IS NULL), -1, (IF((${LEFT} < ${RIGHT}), -1, (IF((${LEFT} > ${RIGHT}), 1, 0)))))))))), ${LEFT}, ${RIGHT})`;

/** What to make of a collection and of the lambda's result for each of its items. */
interface Outcome {
  readonly type: DataType;
  make(list: ListVector, results: Vector): Vector;
}

const lambdaCall = (id: string, type: DataType, args: readonly Bound[], kernel: Kernel) =>
  call(id, type, args, metered(kernel));

/** An array's lambda takes the element and maybe its index, and a map's the key and the value. */
const overItems = (
  shape: 'array' | 'indexed' | 'map',
  isCondition: boolean,
  outcome: (type: DataType, result: DataType, invocation: Invocation) => Outcome,
): SqlFunction => ({
  arity: [2, 2],
  firstLambda: 1,
  bind(invocation) {
    const input = shape === 'map' ? mapArgument(invocation, 0) : arrayArgument(invocation, 0);
    const types =
      input.type.kind === 'map'
        ? [input.type.key, input.type.value]
        : [input.type.element, ...(shape === 'indexed' ? [INT] : [])];
    const finish = (body: Bound) => (isCondition ? booleanArgument({ ...invocation, args: [body] }, 0) : body);
    const lambda = closure(invocation, 1, types, shape === 'map' ? 2 : 1, finish);
    const { type, make } = outcome(input.type, lambda.type, invocation);
    return lambdaCall(`${invocation.name} ${lambda.id}`, type, [input, ...lambda.captured], ([vector, ...captured]) => {
      const list = withOwnItems(vector as ListVector);
      const owners = ownersOf(list);
      const indexes = shape === 'indexed' ? [integers(owners.map((row, item) => item - list.offsets[row]))] : [];
      return make(list, lambda.run(shape === 'map' ? keysAndValues(list) : [list.items, ...indexes], captured, owners));
    });
  },
});

const filtering = (type: DataType): Outcome => ({
  type,
  make: (list, results) =>
    keptItems(list, (item) => (results as BoolVector).values[item] !== 0 && isValid(results.validity, item)),
});

/** `decisive` settles the result even beside a NULL: 1 for EXISTS, 0 for FORALL. */
const quantifier = (decisive: number) =>
  overItems('array', true, () => ({
    type: BOOLEAN,
    make({ offsets, length, validity: given }, results) {
      const values = new Uint8Array(length).fill(1 - decisive);
      const validity = copyValidity(given, length);
      for (let row = 0; row < length; row++) {
        let unknown = false;
        for (let item = offsets[row]; item < offsets[row + 1]; item++) {
          if (!isValid(results.validity, item)) unknown = true;
          else if ((results as BoolVector).values[item] === decisive) values[row] = decisive;
        }
        if (unknown && values[row] !== decisive) setNull(validity, row);
      }
      return booleans(values, validity);
    },
  }));

export const LAMBDAS: Family = {
  transform: define(
    'transform(array, x -> value)',
    'The value for each element. `(x, i) ->` also gets the index, from 0.',
    overItems('indexed', false, (_, result) => ({
      type: arrayOf(result),
      make: (list, items) => ({ ...list, type: arrayOf(result), items }),
    })),
  ),
  filter: define(
    'filter(array, x -> condition)',
    'The elements that meet the condition. `(x, i) ->` also gets the index.',
    overItems('indexed', true, filtering),
  ),
  exists: define('exists(array, x -> condition)', 'Whether any element meets the condition.', quantifier(1)),
  forall: define('forall(array, x -> condition)', 'Whether every element meets the condition.', quantifier(0)),
  aggregate: define(
    'aggregate(array, start, (state, x) -> state[, state -> result])',
    'Folds the elements into a state, from the left.',
    {
      arity: [3, 4],
      firstLambda: 2,
      display: ([array, start, merge, finish = `lambdafunction(${VARIABLE}, ${VARIABLE})`], name) =>
        `${name}(${array}, ${start}, ${merge}, ${finish})`,
      bind: bindAggregate,
    },
    'reduce',
  ),
  zip_with: define(
    'zip_with(a, b, (x, y) -> value)',
    'The value for each pair of elements. The shorter array is padded with NULL.',
    {
      arity: [3, 3],
      firstLambda: 2,
      bind(invocation) {
        const arrays = [0, 1].map((i) => arrayArgument(invocation, i));
        const lambda = closure(
          invocation,
          2,
          arrays.map(({ type }) => type.element),
        );
        const type = arrayOf(lambda.type);
        return lambdaCall(`zip_with ${lambda.id}`, type, [...arrays, ...lambda.captured], ([a, b, ...captured]) => {
          const { shape, fields } = zipped([a, b] as ListVector[]);
          return { ...shape, type, items: lambda.run(fields, captured, ownersOf(shape)) };
        });
      },
    },
  ),
  array_sort: define(
    'array_sort(array[, (a, b) -> order])',
    'The array in ascending order with NULL last, or by an INT that is negative where `a` comes first.',
    {
      arity: [1, 2],
      firstLambda: 1,
      display: ([array, order = USUAL_ORDER]) => `array_sort(${array}, ${order})`,
      bind: (invocation) => (invocation.args.length === 1 ? sorted(invocation, false, false) : bindSort(invocation)),
    },
  ),
  map_zip_with: define(
    'map_zip_with(a, b, (k, x, y) -> value)',
    'The value for each key of either map. What a map lacks is NULL.',
    {
      arity: [3, 3],
      firstLambda: 2,
      bind: bindMapZip,
    },
  ),
  map_filter: define(
    'map_filter(map, (k, v) -> condition)',
    'The entries that meet the condition.',
    overItems('map', true, filtering),
  ),
  transform_keys: define(
    'transform_keys(map, (k, v) -> key)',
    'The map with new keys.',
    overItems('map', false, (_, key, invocation) => {
      const type = mapType(invocation, key, mapArgument(invocation, 0).type.value);
      return { type, make: (maps, keys) => checkedMaps(type, maps, keys, keysAndValues(maps)[1], invocation.name) };
    }),
  ),
  transform_values: define(
    'transform_values(map, (k, v) -> value)',
    'The map with new values.',
    overItems('map', false, (_, value, invocation) => {
      const type = mapType(invocation, mapArgument(invocation, 0).type.key, value);
      const make = (maps: ListVector, values: Vector): Vector => {
        const fields = [keysAndValues(maps)[0], values];
        return {
          ...maps,
          type,
          items: { layout: 'struct', type: itemType(type), length: values.length, validity: null, fields },
        };
      };
      return { type, make };
    }),
  ),
};

function bindSort(invocation: Invocation): Bound {
  const array = arrayArgument(invocation, 0);
  const lambda = closure(invocation, 1, [array.type.element, array.type.element], 2, (body) => {
    if (body.type.kind === 'int') return body;
    throw mismatch({ ...invocation, args: [body] }, 'an INT from its lambda');
  });
  return lambdaCall(`array_sort ${lambda.id}`, array.type, [array, ...lambda.captured], ([vector, ...captured]) => {
    const list = withOwnItems(vector as ListVector);
    const picks = sortedItems(list, (later, earlier, owners) => {
      const answers = lambda.run([take(list.items, later), take(list.items, earlier)], captured, owners);
      if (nullCount(answers.validity, answers.length) === 0) return (answers as Int32Vector).values;
      throw new HeadraceError('BAD_DATA', 'The lambda of ARRAY_SORT gives NULL. Make it give 0 for equal elements.');
    });
    return { ...list, items: take(list.items, picks) };
  });
}

function bindAggregate(invocation: Invocation): Bound {
  const { name, args, at } = invocation;
  const [array, start] = [arrayArgument(invocation, 0), args[1]];
  const merge = closure(invocation, 2, [start.type, array.type.element], 2, (body) => {
    if (sameShape(body.type, start.type)) return cast(body, start.type);
    const types = `starts with ${typeName(start.type)}, but its lambda gives ${typeName(body.type)}`;
    throw new HeadraceError('TYPE_MISMATCH', `${name.toUpperCase()} ${types}. Cast the start to that type.`, at);
  });
  const finish = args.length > 3 ? closure(invocation, 3, [start.type]) : undefined;
  const all = [array, start, ...merge.captured, ...(finish?.captured ?? [])];
  return lambdaCall(
    `aggregate ${merge.id} ${finish?.id}`,
    finish?.type ?? start.type,
    all,
    ([vector, starts, ...captured], length) => {
      const list = vector as ListVector;
      // Longest first, so that the rows still at work are always the first ones.
      const rows = rowRange(0, length)
        .filter((row) => isValid(list.validity, row))
        .sort((a, b) => sizeAt(list, b) - sizeAt(list, a));
      const done: Vector[] = [];
      let states = take(starts, rows);
      for (let step = 0, active = rows.length; active > 0; step++) {
        while (active > 0 && sizeAt(list, rows[active - 1]) === step) active--;
        if (active < states.length) {
          done.push(take(states, rowRange(active, states.length)));
          states = take(states, rowRange(0, active));
        }
        const owners = rows.subarray(0, active);
        const items = take(
          list.items,
          owners.map((row) => list.offsets[row] + step),
        );
        states = merge.run([states, items], captured.slice(0, merge.captured.length), owners);
      }
      const folded = concat(start.type, done.reverse());
      const places = new Int32Array(length).fill(NO_ITEM);
      for (const [place, row] of rows.entries()) places[row] = place;
      return takeOrNull(finish?.run([folded], captured.slice(merge.captured.length), rows) ?? folded, places);
    },
  );
}
