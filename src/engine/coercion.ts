/** Which type values of different types meet in, by Spark's rules with ANSI mode off. */

import {
  arrayOf,
  countsMonths,
  type DataType,
  type DecimalType,
  DOUBLE,
  decimal,
  INTERVAL_FIELDS,
  type IntervalType,
  interval,
  isDatetime,
  isFloating,
  isIntegral,
  isNested,
  isNumeric,
  MAX_DECIMAL_PRECISION,
  mapOf,
  STRING,
  sameName,
  sameType,
  structOf,
  VOID,
} from '../columns/types.ts';
import { childTypes } from '../columns/vector.ts';
import type { Bound } from './expression.ts';

type Kind = DataType['kind'];

const NUMBERS: readonly Kind[] = ['tinyint', 'smallint', 'int', 'bigint', 'float', 'double'];
const DATETIMES: readonly Kind[] = ['date', 'timestamp_ntz', 'timestamp'];
const INTEGER_DIGITS: Partial<Record<Kind, number>> = { tinyint: 3, smallint: 5, int: 10, bigint: 20 };

/** Maps have no order and no equality. */
export function isOrderable(type: DataType): boolean {
  if (type.kind === 'struct') return type.fields.every((field) => isOrderable(field.type));
  return type.kind === 'array' ? isOrderable(type.element) : type.kind !== 'map';
}

/** The DECIMAL that holds every value of an integer type or DECIMAL. */
export function asDecimal(type: DataType): DecimalType {
  return type.kind === 'decimal' ? type : decimal(INTEGER_DIGITS[type.kind] ?? 1, 0);
}

/** Beside a DECIMAL, an integer literal counts with only the digits it has. */
export function typeBeside(operand: Bound, other: DataType): DataType {
  const narrows = other.kind === 'decimal' && isIntegral(operand.type) && operand.type.kind !== 'tinyint';
  if (!narrows || operand.kind !== 'constant' || !operand.literal) return operand.type;
  return decimal(String(operand.value).replace('-', '').length, 0);
}

/** With `viaString`, a string and a number or datetime meet as strings. */
export function widerType(a: DataType, b: DataType, viaString = true): DataType | undefined {
  if (sameType(a, b) || b.kind === 'void') return a;
  if (a.kind === 'void') return b;
  for (const ladder of [NUMBERS, DATETIMES]) {
    const [first, second] = [ladder.indexOf(a.kind), ladder.indexOf(b.kind)];
    if (first >= 0 && second >= 0) return first > second ? a : b;
  }
  if (isNumeric(a) && isNumeric(b)) return isFloating(a) || isFloating(b) ? DOUBLE : widerDecimal(a, b);
  if (a.kind === 'interval' && b.kind === 'interval') return widerInterval(a, b);
  const printable = (type: DataType) =>
    ['string', 'interval'].includes(type.kind) || isNumeric(type) || isDatetime(type);
  if (a.kind === 'string' || b.kind === 'string') return viaString && printable(a) && printable(b) ? STRING : undefined;
  return widerNested(a, b, viaString);
}

/** Strings go first, so that a number and a date can meet in one. */
export function commonType(types: readonly DataType[], viaString = true): DataType | undefined {
  const start = viaString && types.some((type) => type.kind === 'string') ? STRING : VOID;
  return types.reduce<DataType | undefined>((wider, type) => wider && widerType(wider, type, viaString), start);
}

/** In a comparison it is the string that gives way. */
export function comparisonType(left: Bound, right: Bound): DataType | undefined {
  const [a, b] = [typeBeside(left, right.type), typeBeside(right, left.type)];
  const other = a.kind === 'string' ? b : b.kind === 'string' ? a : undefined;
  if (isNested(a) && isNested(b) && !meetExactly(a, b)) return sameShape(a, b);
  if (other === undefined || other.kind === 'void') return widerType(a, b, false) ?? sameShape(a, b);
  return other.kind === 'decimal' && other.scale > 0
    ? DOUBLE
    : isNested(other) || other.kind === 'interval'
      ? undefined
      : other;
}

/** Inside an array or struct, a DECIMAL meets only its own type and the integers that it holds. */
function meetExactly(a: DataType, b: DataType): boolean {
  if (isNested(a) && isNested(b)) {
    const others = childTypes(b);
    return childTypes(a).every((child, i) => i < others.length && meetExactly(child, others[i]));
  }
  const [exact, other] = a.kind === 'decimal' ? [a, b] : [b, a];
  if (exact.kind !== 'decimal' || other.kind === 'void' || sameType(a, b)) return true;
  return isIntegral(other) && exact.precision - exact.scale >= asDecimal(other).precision;
}

/** Structs compare by position, whatever their fields are called. */
export function sameShape(a: DataType, b: DataType): DataType | undefined {
  if (a.kind === 'array' && b.kind === 'array') return sameShape(a.element, b.element) && a;
  if (a.kind !== 'struct' || b.kind !== 'struct') return sameType(a, b) ? a : undefined;
  const alike =
    a.fields.length === b.fields.length && a.fields.every(({ type }, i) => sameShape(type, b.fields[i].type));
  return alike ? a : undefined;
}

function widerInterval(a: IntervalType, b: IntervalType): IntervalType | undefined {
  const fields = INTERVAL_FIELDS.filter((field) => [a.first, a.last, b.first, b.last].includes(field));
  return countsMonths(a.first) === countsMonths(b.first) ? interval(fields[0], fields.at(-1)) : undefined;
}

/** Past 38 digits, the fraction gives way. */
function widerDecimal(first: DataType, second: DataType): DecimalType {
  const [a, b] = [asDecimal(first), asDecimal(second)];
  const whole = Math.max(a.precision - a.scale, b.precision - b.scale);
  const scale = Math.min(Math.max(a.scale, b.scale), MAX_DECIMAL_PRECISION - whole);
  return decimal(whole + scale, scale);
}

function widerNested(a: DataType, b: DataType, viaString: boolean): DataType | undefined {
  if (a.kind === 'array' && b.kind === 'array') {
    const element = widerType(a.element, b.element, viaString);
    return element && arrayOf(element);
  }
  if (a.kind === 'map' && b.kind === 'map') {
    const [key, value] = [widerType(a.key, b.key, viaString), widerType(a.value, b.value, viaString)];
    return key && value && mapOf(key, value);
  }
  if (a.kind !== 'struct' || b.kind !== 'struct' || a.fields.length !== b.fields.length) return undefined;
  const fields = a.fields.flatMap(({ name, type }, i) => {
    const wider = sameName(name, b.fields[i].name) && widerType(type, b.fields[i].type, viaString);
    return wider ? [{ name, type: wider }] : [];
  });
  return fields.length === a.fields.length ? structOf(fields) : undefined;
}
