/** Arrays as sets. Elements keep the order in which they first come, and NULL equals NULL. */
import { concat } from '../../../columns/concat.ts';
import { arrayOf, BOOLEAN } from '../../../columns/types.ts';
import { copyValidity, isValid, setNull } from '../../../columns/validity.ts';
import type { ListVector, Vector } from '../../../columns/vector.ts';
import { cast } from '../../cast/cast.ts';
import { type Bound, call } from '../../expression.ts';
import { KeyTable } from '../../kernels/key-table.ts';
import { booleans, integers, validInAll, withOwnItems } from '../../kernels/rows.ts';
import { define, type Family, type Invocation, requireOrderable, type SqlFunction } from '../function.ts';
import { arrayArgument, meetingType, ownersOf, pickLists, sizeAt } from './items.ts';

/** `keeps` is told in which of the arrays an element is. */
const setOperation = (arity: number, keeps: (inFirst: boolean, inSecond: boolean) => boolean): SqlFunction => ({
  arity: [arity, arity],
  bind(invocation) {
    const args = alike(invocation);
    return call(invocation.name, args[0].type, args, (vectors) => {
      const { lists, starts, items, ids, sides } = numbered(vectors);
      return pickLists(args[0].type, withoutMinusZero(items), vectors, (row, pick) => {
        for (const [side, { offsets }] of lists.entries()) {
          for (let item = starts[side] + offsets[row]; item < starts[side] + offsets[row + 1]; item++) {
            const found = sides[ids[item]];
            if (found !== 0 && keeps((found & 1) !== 0, (found & 2) !== 0)) pick(item);
            sides[ids[item]] = 0;
          }
        }
      });
    });
  },
});

export const SETS: Family = {
  array_distinct: define(
    'array_distinct(array)',
    'The array without repeats.',
    setOperation(1, () => true),
  ),
  array_union: define(
    'array_union(a, b)',
    'The elements of either array, without repeats.',
    setOperation(2, () => true),
  ),
  array_intersect: define(
    'array_intersect(a, b)',
    'The elements of both arrays, without repeats.',
    setOperation(2, (a, b) => a && b),
  ),
  array_except: define(
    'array_except(a, b)',
    'The elements of the first array only, without repeats.',
    setOperation(2, (_, b) => !b),
  ),
  arrays_overlap: define(
    'arrays_overlap(a, b)',
    'Whether the arrays share an element. NULL if they do not, but a NULL might be one.',
    {
      arity: [2, 2],
      bind: (invocation) =>
        call('arrays_overlap', BOOLEAN, alike(invocation), (vectors, length) => {
          const { lists, items, owners, ids, sides } = numbered(vectors);
          const values = new Uint8Array(length);
          const validity = copyValidity(validInAll(vectors, vectors[0].length), length);
          for (const [item, row] of owners.entries())
            if (isValid(items.validity, item) && sides[ids[item]] === 3) values[row] = 1;
          for (const [item, row] of owners.entries()) {
            if (isValid(items.validity, item) || values[row] === 1) continue;
            if (lists.every((list) => sizeAt(list, row) > 0)) setNull(validity, row);
          }
          return booleans(values, validity);
        }),
    },
  ),
};

function withoutMinusZero(items: Vector): Vector {
  if (items.layout === 'float32') return { ...items, values: items.values.map((value) => value + 0) };
  return items.layout === 'float64' ? { ...items, values: items.values.map((value) => value + 0) } : items;
}

function alike(invocation: Invocation): Bound[] {
  const arrays = invocation.args.map((_, i) => arrayArgument(invocation, i));
  const type = arrays.map(({ type }) => type.element).reduce((a, b) => meetingType(invocation, a, b));
  requireOrderable(type, invocation.name.toUpperCase(), invocation.at);
  return arrays.map((array) => cast(array, arrayOf(type)));
}

/** The items of all the arrays end to end. Equal items of a row share an id, whose `sides` has a bit for each array. */
function numbered(vectors: readonly Vector[]) {
  const lists = (vectors as readonly ListVector[]).map(withOwnItems);
  const items = concat(
    lists[0].items.type,
    lists.map((list) => list.items),
  );
  const starts = [0, lists[0].items.length];
  const owners = new Int32Array(items.length);
  for (const [side, list] of lists.entries()) owners.set(ownersOf(list), starts[side]);
  const { ids } = new KeyTable().add([integers(owners), items], items.length);
  const sides = new Uint8Array(items.length);
  for (let item = 0; item < ids.length; item++) sides[ids[item]] |= item < starts[1] ? 1 : 2;
  return { lists, starts, items, owners, ids, sides };
}
