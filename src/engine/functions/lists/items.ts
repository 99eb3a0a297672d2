/** What the functions of arrays and maps share. Each picks items by position and gathers them once, whatever their type. */
import { valueToText } from '../../../columns/render.ts';
import { take } from '../../../columns/take.ts';
import {
  type ArrayType,
  arrayOf,
  type DataType,
  isIntegral,
  itemType,
  type MapType,
  mapOf,
  sameType,
  VOID,
} from '../../../columns/types.ts';
import { allValid, bothValid, copyValidity, isValid, setNull } from '../../../columns/validity.ts';
import { valueAt } from '../../../columns/values.ts';
import { bytesIn, type ListVector, nulls, type StructVector, type Vector } from '../../../columns/vector.ts';
import { HeadraceError } from '../../../errors.ts';
import { excerpt } from '../../../sql/literals.ts';
import { cast, refuseNullKeys } from '../../cast/cast.ts';
import { widerType } from '../../coercion.ts';
import type { Bound } from '../../expression.ts';
import { grown, KeyTable } from '../../kernels/key-table.ts';
import { integers, validInAll } from '../../kernels/rows.ts';
import { checkMemory } from '../../memory.ts';
import { type Invocation, mismatch } from '../function.ts';

/** The position that stands for a NULL item. */
export const NO_ITEM = -1;
/** About what an item costs while it is being picked. */
const BYTES_PER_PICK = 16;

export function checkItems(count: number, bytes = 0): void {
  checkMemory(Math.max(count * BYTES_PER_PICK, bytes), 'Making the arrays or maps of one batch', 'Make them shorter.');
}

export function arrayArgument(invocation: Invocation, index: number): Bound & { type: ArrayType } {
  const arg = invocation.args[index];
  const type = arg.type.kind === 'void' ? arrayOf(VOID) : arg.type;
  if (type.kind === 'array') return { ...cast(arg, type), type };
  throw mismatch({ ...invocation, args: [arg] }, 'an array');
}

export function mapArgument(invocation: Invocation, index: number): Bound & { type: MapType } {
  const arg = invocation.args[index];
  const type = arg.type.kind === 'void' ? mapOf(VOID, VOID) : arg.type;
  if (type.kind === 'map') return { ...cast(arg, type), type };
  throw mismatch({ ...invocation, args: [arg] }, 'a map');
}

/** Where items meet a value or other items. Unless it `widens`, a DECIMAL meets only an integer type that it holds. */
export function meetingType(invocation: Invocation, a: DataType, b: DataType, widens = false): DataType {
  const type = widerType(a, b, false);
  const holds = (own: DataType, other: DataType) =>
    own.kind !== 'decimal' ||
    sameType(own, other) ||
    (type && sameType(own, type) && (isIntegral(other) || other.kind === 'void'));
  if (type && (widens || (holds(a, b) && holds(b, a)))) return type;
  throw mismatch(invocation, 'items and values of one type');
}

export const sizeAt = ({ offsets }: ListVector, row: number) => offsets[row + 1] - offsets[row];
export const keysAndValues = (maps: ListVector) => (maps.items as StructVector).fields;

/** The row that each item belongs to. The lists hold only their own items. */
export function ownersOf({ offsets, length }: Pick<ListVector, 'offsets' | 'length'>): Int32Array {
  const owners = new Int32Array(offsets[length]);
  for (let row = 0; row < length; row++)
    for (let item = offsets[row]; item < offsets[row + 1]; item++) owners[item] = row;
  return owners;
}

/** As `take`, where a position may be `NO_ITEM`. */
export function takeOrNull(items: Vector, picks: Int32Array): Vector {
  const { length } = picks;
  if (items.length === 0) return nulls(items.type, length);
  const rows = picks.map((pick) => Math.max(pick, 0));
  checkItems(
    0,
    rows.reduce((sum, row) => sum + bytesIn(items, row, row + 1), 0),
  );
  const taken = take(items, rows);
  if (!picks.includes(NO_ITEM)) return taken;
  const found = allValid(length);
  for (let i = 0; i < length; i++) if (picks[i] === NO_ITEM) setNull(found, i);
  return { ...taken, validity: bothValid(taken.validity, found, length) };
}

/** One of `items` for each row, or NULL where an argument is NULL or `find` gives `NO_ITEM`. */
export function pickOne(items: Vector, args: readonly Vector[], find: (row: number) => number): Vector {
  const validity = validInAll(args, args[0].length);
  return takeOrNull(
    items,
    new Int32Array(args[0].length).map((_, row) => (isValid(validity, row) ? find(row) : NO_ITEM)),
  );
}

/** Lists of `items`. `fill` picks those of a row, or gives false to make it NULL, as a NULL in `args` does. */
export function pickLists(
  type: DataType,
  items: Vector,
  args: readonly Vector[],
  fill: (row: number, pick: (item: number) => void) => unknown,
): ListVector {
  const { length } = args[0];
  const validity = copyValidity(validInAll(args, args[0].length), length);
  const offsets = new Int32Array(length + 1);
  let picks = new Int32Array(Math.min(items.length, 1024));
  let count = 0;
  const pick = (item: number) => {
    if (count === picks.length) {
      checkItems(count + 1);
      picks = grown(picks, count + 1);
    }
    picks[count++] = item;
  };
  for (let row = 0; row < length; row++) {
    if (isValid(validity, row) && fill(row, pick) === false) {
      setNull(validity, row);
      count = offsets[row];
    }
    offsets[row + 1] = count;
  }
  return { layout: 'list', type, length, validity, offsets, items: takeOrNull(items, picks.subarray(0, count)) };
}

/** The items of each list that `keeps` says so of. */
export function keptItems(
  list: ListVector,
  keeps: (item: number, row: number) => boolean,
  args = [list as Vector],
): ListVector {
  return pickLists(list.type, list.items, args, (row, pick) => {
    for (let item = list.offsets[row]; item < list.offsets[row + 1]; item++) if (keeps(item, row)) pick(item);
  });
}

/** Maps of the shape of `lists`, which hold only their own items. A key that is NULL or comes twice is an error. */
export function checkedMaps(type: MapType, lists: ListVector, keys: Vector, values: Vector, name: string): ListVector {
  refuseNullKeys(keys);
  const { ids } = new KeyTable().add([integers(ownersOf(lists)), keys], keys.length);
  const repeat = ids.findIndex((id, item) => id !== item);
  if (repeat >= 0) {
    const text = excerpt(valueToText(type.key, valueAt(keys, repeat)));
    throw new HeadraceError('BAD_DATA', `${name.toUpperCase()} is given the key "${text}" twice. Keep one.`);
  }
  const items: Vector = {
    layout: 'struct',
    type: itemType(type),
    length: keys.length,
    validity: null,
    fields: [keys, values],
  };
  return { ...lists, type, items };
}
