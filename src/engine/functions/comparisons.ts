/** Comparison operators, IN and BETWEEN. */
import { BOOLEAN, type DataType, isNumeric } from '../../columns/types.ts';
import { bothValid, copyValidity, isValid, setNull } from '../../columns/validity.ts';
import { type Value, vectorOf } from '../../columns/values.ts';
import { type BytesVector, type Int32Vector, layoutOf, type Vector } from '../../columns/vector.ts';
import { cast } from '../cast/cast.ts';
import { comparisonType, sameShape } from '../coercion.ts';
import { type Bound, call, type Kernel, type Selector } from '../expression.ts';
import { KeyTable } from '../kernels/key-table.ts';
import { comparator, compareBytes, compareFloats, compareWords } from '../kernels/order.ts';
import { booleans, rowsInRange } from '../kernels/rows.ts';
import { define, type Family, type Invocation, infix, MANY, mismatch, requireOrderable, unified } from './function.ts';
import { connect } from './logic.ts';

/** The outcomes that each operator accepts: bit 0 for below, bit 1 for equal and bit 2 for above. */
const OUTCOMES = { '<': 0b001, '=': 0b010, '<=': 0b011, '>': 0b100, '>=': 0b110 };
const MIRRORED = { '<': '>', '=': '=', '<=': '>=', '>': '<', '>=': '<=' } as const;

type Comparison = keyof typeof OUTCOMES;

const operator = (name: Comparison) =>
  ({ arity: [2, 2], display: infix, bind: (invocation: Invocation) => compare(name, invocation) }) as const;

export const COMPARISONS: Family = {
  '=': define('a = b', 'Whether the values are equal. `a <> b` and `a != b` say the opposite.', operator('=')),
  '<': define('a < b', 'Whether `a` sorts before `b`.', operator('<')),
  '<=': define('a <= b', 'Whether `a` sorts before `b` or equals it.', operator('<=')),
  '>': define('a > b', 'Whether `a` sorts after `b`.', operator('>')),
  '>=': define('a >= b', 'Whether `a` sorts after `b` or equals it.', operator('>=')),
  '<=>': define('a <=> b', 'Whether the values are equal or both NULL. It is never NULL itself.', {
    arity: [2, 2],
    display: infix,
    bind: (invocation) => call('<=>', BOOLEAN, comparable(invocation, true), nullSafeEquals),
  }),
  between: define('value BETWEEN low AND high', 'Whether the value lies in the range, ends included.', {
    arity: [3, 3],
    bind(invocation) {
      const [value, low, high] = invocation.args;
      const bounds = [
        compare('>=', { ...invocation, args: [value, low] }),
        compare('<=', { ...invocation, args: [value, high] }),
      ];
      return connect('and', bounds);
    },
  }),
  in: define('value IN (item, ...)', 'Whether the value equals one of the items.', {
    arity: [2, MANY],
    bind: bindIn,
    display: ([value, ...list]) => `(${value} IN (${list.join(', ')}))`,
  }),
};

export function compare(name: Comparison, invocation: Invocation): Bound {
  const [left, right] = comparable(invocation, name === '=');
  const mirror = left.kind === 'constant' && right.kind !== 'constant';
  const [id, a, b] = mirror ? [MIRRORED[name], right, left] : [name, left, right];
  if (b.kind === 'constant' && typeof b.value === 'string') {
    // A string is compared where it lies, and not repeated for each row.
    const text = vectorOf(b.type, [b.value]) as BytesVector;
    const test = call(`${id} '${b.value}'`, BOOLEAN, [a], ([vector]) =>
      withText(vector as BytesVector, text, OUTCOMES[id]),
    );
    return against(test, [b.value]);
  }
  const kernel: Kernel = ([x, y], length) =>
    booleans(outcomes(x, y, length, OUTCOMES[id]), bothValid(x.validity, y.validity, length));
  const bound = b.kind === 'constant' && b.value !== null && layoutOf(b.type) === 'int32' ? Number(b.value) : undefined;
  return call(id, BOOLEAN, [a, b], kernel, bound === undefined ? undefined : intSelector(OUTCOMES[id], bound));
}

const against = (test: Bound, literals: readonly Value[]): Bound =>
  test.kind === 'call' ? { ...test, literals } : test;

/** Each comparison with a constant accepts one range of integers, which a single unsigned test checks. */
function intSelector(accepted: number, bound: number): Selector | undefined {
  const strict = accepted & OUTCOMES['='] ? 0 : 1;
  const low = accepted & OUTCOMES['<'] ? -(2 ** 31) : bound + strict;
  const high = accepted & OUTCOMES['>'] ? 2 ** 31 - 1 : bound - strict;
  return low > high ? undefined : ([vector]) => rowsInRange(vector as Int32Vector, low, high);
}

/** For equality alone, a boolean counts as 0 or 1 beside a number. */
function comparable(invocation: Invocation, equality: boolean): Bound[] {
  const [left, right] = invocation.args;
  const asNumber = (a: DataType, b: DataType) => (equality && a.kind === 'boolean' && isNumeric(b) ? b : undefined);
  const type = comparisonType(left, right) ?? asNumber(left.type, right.type) ?? asNumber(right.type, left.type);
  if (!type) throw mismatch(invocation, 'values of one type');
  requireOrderable(type, `"${invocation.name}"`, invocation.at);
  return [cast(left, type), cast(right, type)];
}

/** The usual layouts get loops of their own, so that the comparison is inlined. */
function outcomes(a: Vector, b: Vector, length: number, accepted: number): Uint8Array {
  const out = new Uint8Array(length);
  if (a.layout === 'int32' && b.layout === 'int32') intOutcomes(a.values, b.values, accepted, out);
  else if (a.layout === 'float64' && b.layout === 'float64') doubleOutcomes(a.values, b.values, accepted, out);
  else if (a.layout === 'int64' && b.layout === 'int64') longOutcomes(a.values, b.values, accepted, out);
  else for (let i = 0, order = comparator(a, b); i < length; i++) out[i] = (accepted >> (order(i, i) + 1)) & 1;
  return out;
}

function intOutcomes(a: Int32Array, b: Int32Array, accepted: number, out: Uint8Array): void {
  for (let i = 0; i < out.length; i++) out[i] = (accepted >> (+(a[i] > b[i]) + +(a[i] >= b[i]))) & 1;
}

function doubleOutcomes(a: Float64Array, b: Float64Array, accepted: number, out: Uint8Array): void {
  for (let i = 0; i < out.length; i++) out[i] = (accepted >> (compareFloats(a[i], b[i]) + 1)) & 1;
}

function longOutcomes(a: Int32Array, b: Int32Array, accepted: number, out: Uint8Array): void {
  for (let i = 0; i < out.length; i++) out[i] = (accepted >> (compareWords(a, 2 * i, b, 2 * i, 2) + 1)) & 1;
}

function withText({ data, offsets, length, validity }: BytesVector, text: BytesVector, accepted: number): Vector {
  const out = new Uint8Array(length);
  for (let i = 0; i < length; i++) {
    out[i] = (accepted >> (compareBytes(data, offsets[i], offsets[i + 1], text.data, 0, text.data.length) + 1)) & 1;
  }
  return booleans(out, validity);
}

const nullSafeEquals: Kernel = ([a, b], length) => {
  const out = outcomes(a, b, length, OUTCOMES['=']);
  for (let row = 0; (a.validity || b.validity) && row < length; row++) {
    const present = +isValid(a.validity, row) + +isValid(b.validity, row);
    if (present < 2) out[row] = 1 - present;
  }
  return booleans(out, null);
};

function bindIn(invocation: Invocation): Bound {
  const shape = invocation.args[0].type;
  const alike = invocation.args.map((arg) => (sameShape(shape, arg.type) ? cast(arg, shape) : arg));
  const { type, args } = unified(invocation, alike);
  requireOrderable(type, 'IN', invocation.at);
  const [value, ...list] = args;
  const constants = list.flatMap((item) => (item.kind === 'constant' ? [item.value] : []));
  const tests = list.flatMap((item) =>
    item.kind === 'constant' ? [] : [compare('=', { ...invocation, args: [value, item] })],
  );
  if (constants.length === 0) return connect('or', tests);
  const table = new KeyTable();
  table.add([vectorOf(type, constants)], constants.length);
  const hasNull = constants.includes(null);
  const id = `in ${JSON.stringify(constants, (_, item) => (item === null || typeof item === 'object' ? item : String(item)))}`;
  const member = call(id, BOOLEAN, [value], membership(table, hasNull));
  return connect('or', [against(member, constants), ...tests]);
}

/** The kernel of IN. Where the list has a NULL, a value that is not found may yet be that one. */
export function membership(table: KeyTable, hasNull: boolean): Kernel {
  return (keys, length) => {
    const out = new Uint8Array(length);
    const validity = copyValidity(keys[0].validity, length);
    for (let row = 0; row < length; row++) {
      if (table.has(keys, row)) out[row] = 1;
      else if (hasNull) setNull(validity, row);
    }
    return booleans(out, table.size === 0 ? null : hasNull ? validity : keys[0].validity);
  };
}
