/** Three-valued logic, and the tests for NULL. */
import { BOOLEAN } from '../../columns/types.ts';
import { bothValid, isValid } from '../../columns/validity.ts';
import type { BoolVector } from '../../columns/vector.ts';
import { type Bound, call, type Kernel, lazyCall } from '../expression.ts';
import { booleans } from '../kernels/rows.ts';
import { booleanArgument, define, type Family, MANY, type SqlFunction } from './function.ts';

/** A long run of conditions is worked this many at a time, so that their vectors are not all held at once. */
const FAN_IN = 32;

const connective = (name: 'and' | 'or'): SqlFunction => ({
  arity: [2, MANY],
  display: (args) => balanced(args, name.toUpperCase()),
  bind: (invocation) =>
    connect(
      name,
      invocation.args.map((_, i) => booleanArgument(invocation, i)),
    ),
});

const nullTest = (wanted: boolean): SqlFunction => ({
  arity: [1, 1],
  display: ([arg]) => `(${arg} IS ${wanted ? '' : 'NOT '}NULL)`,
  bind: ({ name, args }) =>
    call(name, BOOLEAN, args, ([{ validity }], length) => {
      const values = new Uint8Array(length);
      for (let row = 0; row < length; row++) values[row] = +(isValid(validity, row) !== wanted);
      return booleans(values, null);
    }),
});

export const LOGIC: Family = {
  and: define('a AND b', 'Whether both are true.', connective('and')),
  or: define('a OR b', 'Whether either is true.', connective('or')),
  not: define('NOT a', 'The opposite of a condition.', {
    arity: [1, 1],
    display: ([arg]) => `(NOT ${arg})`,
    bind: (invocation) =>
      call('not', BOOLEAN, [booleanArgument(invocation, 0)], ([vector], length) => {
        const source = (vector as BoolVector).values;
        const values = new Uint8Array(length);
        for (let row = 0; row < length; row++) values[row] = source[row] ^ 1;
        return booleans(values, vector.validity);
      }),
  }),
  isnull: define('isnull(value)', 'Whether the value is NULL.', nullTest(true)),
  isnotnull: define('isnotnull(value)', 'Whether the value is not NULL.', nullTest(false)),
};

export function connect(name: 'and' | 'or', conditions: readonly Bound[]): Bound {
  if (conditions.length === 1) return conditions[0];
  if (conditions.length <= FAN_IN) {
    const decisive = +(name === 'or');
    const kernel: Kernel = (args) => (args as BoolVector[]).reduce((a, b) => both(a, b, decisive));
    return lazyCall(name, BOOLEAN, conditions, kernel, (result) => rowsOtherThan(decisive, result as BoolVector));
  }
  const run = (_: unknown, i: number) => connect(name, conditions.slice(i * FAN_IN, (i + 1) * FAN_IN));
  return connect(name, Array.from({ length: Math.ceil(conditions.length / FAN_IN) }, run));
}

function rowsOtherThan(value: number, { values, validity, length }: BoolVector): Int32Array {
  const rows = new Int32Array(length);
  let count = 0;
  for (let row = 0; row < length; row++) {
    rows[count] = row;
    count += (values[row] ^ value) | +!isValid(validity, row);
  }
  return rows.subarray(0, count);
}

/** `decisive` is the value that settles the result even beside a NULL: 0 for AND, 1 for OR. */
function both(a: BoolVector, b: BoolVector, decisive: number): BoolVector {
  const values = new Uint8Array(a.length);
  const [x, y] = [a.values, b.values];
  if (decisive === 1) for (let row = 0; row < values.length; row++) values[row] = x[row] | y[row];
  else for (let row = 0; row < values.length; row++) values[row] = x[row] & y[row];
  const validity = bothValid(a.validity, b.validity, a.length)?.slice() ?? null;
  for (let row = 0; validity && row < values.length; row++) {
    const settled =
      (+(x[row] === decisive) & +isValid(a.validity, row)) | (+(y[row] === decisive) & +isValid(b.validity, row));
    validity[row >> 3] |= settled << (row & 7);
  }
  return booleans(values, validity);
}

/** Spark's parser halves a run of conditions, and the column's name shows it. */
function balanced(args: readonly string[], word: string): string {
  if (args.length === 1) return args[0];
  const half = Math.ceil(args.length / 2);
  return `(${balanced(args.slice(0, half), word)} ${word} ${balanced(args.slice(half), word)})`;
}
