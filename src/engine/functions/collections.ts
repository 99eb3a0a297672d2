/** Making arrays, maps and structs, and reaching into them. */
import { concat } from '../../columns/concat.ts';
import { valueToText } from '../../columns/render.ts';
import { take } from '../../columns/take.ts';
import {
  arrayOf,
  type DataType,
  INT,
  isIntegral,
  isNumeric,
  itemType,
  mapOf,
  sameName,
  structOf,
  typeName,
} from '../../columns/types.ts';
import { bothValid, isValid } from '../../columns/validity.ts';
import { type Value, valueAt } from '../../columns/values.ts';
import {
  byteSize,
  type Int32Vector,
  type ListVector,
  nulls,
  type StructVector,
  type Vector,
} from '../../columns/vector.ts';
import { HeadraceError, nearestAdvice, type Position } from '../../errors.ts';
import type { Name } from '../../sql/ast.ts';
import { excerpt } from '../../sql/literals.ts';
import { cast, refuseNullKeys } from '../cast/cast.ts';
import { widerType } from '../coercion.ts';
import { type Bound, call, constant } from '../expression.ts';
import { comparator } from '../kernels/order.ts';
import { integers, perRow } from '../kernels/rows.ts';
import { checkMemory } from '../memory.ts';
import {
  constantValue,
  define,
  type Family,
  type Invocation,
  MANY,
  mismatch,
  requireOrderable,
  unified,
} from './function.ts';

export const COLLECTIONS: Family = {
  array: define('array(value, ...)', 'An array of the values.', {
    arity: [0, MANY],
    bind(invocation) {
      const { type, args } = unified(invocation, invocation.args);
      return call('array', arrayOf(type), args, (items, length) =>
        evenLists(arrayOf(type), rowByRow(type, items, length), items.length, length),
      );
    },
  }),
  map: define('map(key, value, ...)', 'A map of keys and values, given in turn.', { arity: [0, MANY], bind: bindMap }),
  struct: define('struct(value [AS name], ...)', 'A struct with a field for each value.', {
    arity: [0, MANY],
    bind: ({ args, argNames }) => struct(args, (i) => argNames[i] ?? `col${i + 1}`),
  }),
  named_struct: define('named_struct(name, value, ...)', 'A struct of names and values, given in turn.', {
    arity: [0, MANY],
    bind(invocation) {
      const [names, values] = pairs(invocation, 'names');
      if (names.some((name) => name.type.kind !== 'string')) throw mismatch({ ...invocation, args: names }, 'names');
      return struct(values, (i) => String(constantValue(invocation, names[i], "a field's name")));
    },
  }),
  size: define(
    'size(collection)',
    'How many elements an array or map has, or -1 for NULL.',
    {
      arity: [1, 1],
      bind(invocation) {
        const { kind } = invocation.args[0].type;
        if (kind === 'void') return constant(INT, -1);
        if (kind !== 'array' && kind !== 'map') throw mismatch(invocation, 'an array or a map');
        return call('size', INT, invocation.args, ([list], length) => {
          const { offsets, validity } = list as ListVector;
          const values = new Int32Array(length);
          // With ANSI mode off, the size of NULL is -1.
          for (let row = 0; row < length; row++)
            values[row] = isValid(validity, row) ? offsets[row + 1] - offsets[row] : -1;
          return integers(values);
        });
      },
    },
    'cardinality',
  ),
};

export function concatArrays(invocation: Invocation): Bound {
  const { type, args } = unified(invocation, invocation.args);
  const join = perRow(type, (...lists: (readonly Value[])[]) => ([] as Value[]).concat(...lists));
  return call('concat', type, args, (lists, length) => {
    checkMemory(8 * lists.reduce((sum, list) => sum + byteSize(list), 0), 'CONCAT', 'Join fewer or shorter arrays.');
    return join(lists, length);
  });
}

/** `operand.name`: a struct's field, that field of each struct in an array, or a map's value. */
export function fieldOf(operand: Bound, { name, at }: Name): Bound {
  const { type } = operand;
  if (type.kind === 'map') return subscript(operand, constant({ kind: 'string' }, name), at);
  const holder = type.kind === 'array' ? type.element : type;
  if (holder.kind !== 'struct') {
    throw new HeadraceError('TYPE_MISMATCH', `${typeName(type)} has no fields. Remove ".${name}".`, at);
  }
  const names = holder.fields.map((field) => field.name);
  const [index, other] = names.flatMap((each, i) => (sameName(each, name) ? [i] : []));
  if (index === undefined || other !== undefined) {
    const problem =
      index === undefined ? `no field "${name}".${nearestAdvice(name, names)}` : `several fields "${name}".`;
    throw new HeadraceError('UNKNOWN_NAME', `${typeName(holder)} has ${problem}`, at);
  }
  const pick = (vector: Vector): Vector => {
    const field = (vector as StructVector).fields[index];
    return { ...field, validity: bothValid(vector.validity, field.validity, vector.length) };
  };
  if (type === holder) return call(`field ${index}`, holder.fields[index].type, [operand], ([vector]) => pick(vector));
  const result = arrayOf(holder.fields[index].type);
  return call(`field ${index}`, result, [operand], ([vector]) => {
    const list = vector as ListVector;
    return { ...list, type: result, items: pick(list.items) };
  });
}

/** `operand[index]`: NULL where there is no such element or key. Arrays count from 0. */
export function subscript(operand: Bound, index: Bound, at: Position): Bound {
  const { type } = operand;
  if (type.kind === 'map') {
    const scalars = [type.key, index.type].every((each) => isNumeric(each) || each.kind === 'string');
    if (!scalars && !widerType(type.key, index.type)) {
      const message = `The map's keys are ${typeName(type.key)}, not ${typeName(index.type)}. Add a CAST.`;
      throw new HeadraceError('TYPE_MISMATCH', message, at);
    }
    return call('key', type.value, [operand, cast(index, type.key, { kind: 'cast' }, at)], ([vector, wanted]) => {
      const { offsets, items } = vector as ListVector;
      const [keys, values] = (items as StructVector).fields;
      const order = comparator(keys, wanted);
      return itemsAt(vector, wanted, values, (row) => {
        for (let item = offsets[row]; item < offsets[row + 1]; item++) if (order(item, row) === 0) return item;
        return -1;
      });
    });
  }
  if (index.kind === 'constant' && typeof index.value === 'string') return fieldOf(operand, { name: index.value, at });
  if (type.kind !== 'array' || !(isIntegral(index.type) || index.type.kind === 'void')) {
    const message = `${typeName(type)} cannot be indexed by ${typeName(index.type)}. Index an array by an integer, or a map by a key.`;
    throw new HeadraceError('TYPE_MISMATCH', message, at);
  }
  return call('element', type.element, [operand, cast(index, INT)], ([vector, wanted]) => {
    const [{ offsets, items }, { values }] = [vector as ListVector, wanted as Int32Vector];
    const within = (row: number) => values[row] >= 0 && values[row] < offsets[row + 1] - offsets[row];
    return itemsAt(vector, wanted, items, (row) => (within(row) ? offsets[row] + values[row] : -1));
  });
}

function itemsAt(list: Vector, wanted: Vector, items: Vector, find: (row: number) => number): Vector {
  const { length } = list;
  if (items.length === 0) return nulls(items.type, length);
  const rows = new Int32Array(length);
  const found = new Uint8Array((length + 7) >> 3);
  for (let row = 0; row < length; row++) {
    const item = isValid(list.validity, row) && isValid(wanted.validity, row) ? find(row) : -1;
    rows[row] = Math.max(item, 0);
    if (item >= 0) found[row >> 3] |= 1 << (row & 7);
  }
  const taken = take(items, rows);
  return { ...taken, validity: bothValid(taken.validity, found, length) };
}

function struct(args: readonly Bound[], nameAt: (i: number) => string): Bound {
  const type = structOf(args.map((arg, i) => ({ name: nameAt(i), type: arg.type })));
  return call('struct', type, args, (fields, length) => ({ layout: 'struct', type, length, validity: null, fields }));
}

function pairs({ name, args, at }: Invocation, firsts: string): Bound[][] {
  if (args.length % 2 === 0) return [0, 1].map((side) => args.filter((_, i) => i % 2 === side));
  const message = `${name.toUpperCase()} takes ${firsts} and values in turn, but the last has no value. Add one.`;
  throw new HeadraceError('INVALID_ARGUMENT', message, at);
}

function bindMap(invocation: Invocation): Bound {
  const [keys, values] = pairs(invocation, 'keys').map((side) => unified(invocation, side));
  requireOrderable(keys.type, "A map's key", invocation.at);
  const type = mapOf(keys.type, values.type);
  const count = keys.args.length;
  return call('map', type, [...keys.args, ...values.args], (args, length) => {
    const fields = [
      rowByRow(keys.type, args.slice(0, count), length),
      rowByRow(values.type, args.slice(count), length),
    ];
    refuseNullKeys(fields[0]);
    refuseRepeatedKeys(fields[0], count, invocation.at);
    return evenLists(
      type,
      { layout: 'struct', type: itemType(type), length: length * count, validity: null, fields },
      count,
      length,
    );
  });
}

function refuseRepeatedKeys(keys: Vector, perMap: number, at: Position): void {
  const order = comparator(keys, keys);
  for (let key = 0; key < keys.length; key++) {
    for (let earlier = key - (key % perMap); earlier < key; earlier++) {
      if (order(earlier, key) !== 0) continue;
      const text = excerpt(valueToText(keys.type, valueAt(keys, key)));
      throw new HeadraceError('BAD_DATA', `MAP is given the key "${text}" twice. Keep one.`, at);
    }
  }
}

/** The first row of each vector, then the second of each, and so on. */
function rowByRow(type: DataType, vectors: readonly Vector[], length: number): Vector {
  checkMemory(
    vectors.reduce((sum, vector) => sum + byteSize(vector), 0),
    'An array or map',
    'Give it fewer items.',
  );
  const rows = new Int32Array(length * vectors.length);
  for (let row = 0, to = 0; row < length; row++) {
    for (let i = 0; i < vectors.length; i++) rows[to++] = i * length + row;
  }
  return take(concat(type, vectors), rows);
}

function evenLists(type: DataType, items: Vector, size: number, length: number): ListVector {
  const offsets = new Int32Array(length + 1);
  for (let row = 1; row <= length; row++) offsets[row] = row * size;
  return { layout: 'list', type, length, validity: null, offsets, items };
}
