/** Which casts there are, and how nested values are cast part by part. */

import { valueToText } from '../../columns/render.ts';
import {
  type DataType,
  isDatetime,
  isIntegral,
  isNested,
  isNumeric,
  itemType,
  sameType,
  typeName,
} from '../../columns/types.ts';
import { bothValid, isValid } from '../../columns/validity.ts';
import { valueAt } from '../../columns/values.ts';
import { childTypes, type ListVector, nulls, type StructVector, type Vector } from '../../columns/vector.ts';
import { HeadraceError, type Position } from '../../errors.ts';
import { excerpt } from '../../sql/literals.ts';
import { type Bound, call } from '../expression.ts';
import { withOwnItems } from '../kernels/rows.ts';
import { betweenDatetimes, fromTimestamp, toTimestamp } from './datetimes.ts';
import { intervalCaster } from './intervals.ts';
import { betweenNumbers, integerBytes } from './numbers.ts';
import { fromText, toText } from './text.ts';

export type Caster = (vector: Vector) => Vector;

/**
 * - `cast`: CAST and implicit casts. An integer that overflows wraps.
 * - `try`: TRY_CAST. What overflows is NULL.
 * - `store`: assignment to a table's column. Fewer types convert, and what would become NULL is an error.
 */
export type CastMode =
  { readonly kind: 'cast' | 'try' } | { readonly kind: 'store'; readonly column: string; readonly at?: Position };

const CAST: CastMode = { kind: 'cast' };

/** `undefined` if there is no such cast. */
export function castIfPossible(operand: Bound, to: DataType, mode: CastMode = CAST): Bound | undefined {
  if (sameType(operand.type, to) && typeName(operand.type) === typeName(to)) return operand;
  const convert = caster(operand.type, to, mode);
  return convert && call(mode.kind, to, [operand], ([vector]) => convert(vector));
}

export function cast(operand: Bound, to: DataType, mode: CastMode = CAST, at?: Position): Bound {
  const result = castIfPossible(operand, to, mode);
  if (result) return result;
  const message = `${typeName(operand.type)} cannot be cast to ${typeName(to)}. Cast it to another type.`;
  throw new HeadraceError('TYPE_MISMATCH', message, at);
}

export function caster(from: DataType, to: DataType, mode: CastMode = CAST): Caster | undefined {
  if (from.kind === 'void') return ({ length }) => nulls(to, length);
  if (isNested(to)) return from.kind === to.kind ? nestedCaster(from, to, mode) : undefined;
  if (sameType(from, to)) return (vector) => vector;
  if (mode.kind !== 'store') return scalarCaster(from, to, mode);
  const alike = [isNumeric, isDatetime].some((isOfFamily) => isOfFamily(from) && isOfFamily(to));
  const storable = alike || from.kind === 'string' || (to.kind === 'string' && !isNested(from));
  const convert = storable ? scalarCaster(from, to, mode) : undefined;
  return convert && ((vector) => refuseLosses(vector, convert(vector), mode.column, mode.at));
}

function scalarCaster(from: DataType, to: DataType, { kind: mode }: CastMode): Caster | undefined {
  const wrap = mode === 'cast';
  const isNumber = (type: DataType) => isNumeric(type) || type.kind === 'boolean';
  if (to.kind === 'void') return undefined;
  if (to.kind === 'string') return toText(from, mode);
  if (from.kind === 'interval' || to.kind === 'interval') return intervalCaster(from, to, mode === 'try');
  if (from.kind === 'string') return fromText(to, mode);
  if (isNumber(from) && isNumber(to)) return betweenNumbers(from, to, wrap);
  if (isDatetime(from) && isDatetime(to)) return betweenDatetimes(from, to);
  if (to.kind === 'timestamp' && (wrap ? isNumber : isNumeric)(from)) return toTimestamp(from, wrap);
  if (from.kind === 'timestamp' && (wrap ? isNumber : isNumeric)(to)) return fromTimestamp(to);
  if (wrap && from.kind === 'date' && isNumber(to)) return ({ length }) => nulls(to, length);
  return wrap && isIntegral(from) && to.kind === 'binary' ? integerBytes(from) : undefined;
}

function nestedCaster(from: DataType, to: DataType, mode: CastMode): Caster | undefined {
  const [sources, targets] = [childTypes(from), childTypes(to)];
  if (sources.length !== targets.length) return undefined;
  const parts = sources.flatMap((source, i) => caster(source, targets[i], mode) ?? []);
  if (parts.length < sources.length) return undefined;
  if (to.kind === 'array' || to.kind === 'map') {
    return (vector) => {
      const list = withOwnItems(vector as ListVector);
      const items = parts[0](list.items);
      if (to.kind === 'map') refuseNullKeys((items as StructVector).fields[0]);
      return { ...list, type: to, items: { ...items, type: itemType(to) } };
    };
  }
  return (vector) => {
    const { fields, validity, length } = vector as StructVector;
    const masked = fields.map((field) => ({ ...field, validity: bothValid(validity, field.validity, length) }));
    return { layout: 'struct', type: to, length, validity, fields: masked.map((field, i) => parts[i](field)) };
  };
}

export function refuseNullKeys(keys: Vector): void {
  for (let row = 0; keys.validity && row < keys.length; row++) {
    if (isValid(keys.validity, row)) continue;
    throw new HeadraceError('BAD_DATA', "A map's key cannot be NULL. Filter such rows out, or use coalesce.");
  }
}

function refuseLosses(given: Vector, stored: Vector, column: string, at?: Position): Vector {
  const narrowed = given.layout === 'float64' && stored.layout === 'float32';
  for (let row = 0; (narrowed || stored.validity !== given.validity) && row < given.length; row++) {
    const overflows = narrowed && Number.isFinite(given.values[row]) && !Number.isFinite(stored.values[row]);
    if (!isValid(given.validity, row) || (isValid(stored.validity, row) && !overflows)) continue;
    const text = excerpt(valueToText(given.type, valueAt(given, row)));
    const problem = given.type.kind === 'string' ? `"${text}" is not a valid` : `${text} does not fit`;
    const message = `Column "${column}": ${problem} ${typeName(stored.type)}. Fix the value, or use TRY_CAST to store NULL.`;
    throw new HeadraceError('BAD_DATA', message, at);
  }
  return stored;
}
