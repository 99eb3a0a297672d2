/** CASE, and the functions that choose among their arguments. */

import { rowRange, take } from '../../columns/take.ts';
import { INT, VOID } from '../../columns/types.ts';
import { isValid } from '../../columns/validity.ts';
import { commonType } from '../coercion.ts';
import { type Bound, call, constant, type Kernel, lazyCall } from '../expression.ts';
import { nullableComparator } from '../kernels/order.ts';
import { interleave } from '../kernels/rows.ts';
import { COMPARISONS, compare } from './comparisons.ts';
import {
  booleanArgument,
  define,
  type Family,
  type Invocation,
  MANY,
  mismatch,
  requireOrderable,
  type SqlFunction,
  unified,
} from './function.ts';
import { LOGIC } from './logic.ts';

const ZERO: Bound = { ...constant(INT, 0), literal: true };

const extreme = (wanted: 1 | -1): SqlFunction => ({
  arity: [2, MANY],
  bind(invocation) {
    if (
      !commonType(
        invocation.args.map((arg) => arg.type),
        false,
      )
    )
      throw mismatch(invocation, 'values of one type');
    const { type, args } = unified(invocation, invocation.args);
    requireOrderable(type, invocation.name.toUpperCase(), invocation.at);
    return call(invocation.name, type, args, (vectors, length) =>
      vectors.reduce((best, next) => {
        const order = nullableComparator(next, best, wanted < 0);
        const choices = new Int32Array(length).map((_, row) => +(order(row, row) > 0));
        return interleave(type, choices, 2, (choice, rows) => take(choice ? next : best, rows));
      }),
    );
  },
});

export const CONDITIONALS: Family = {
  when: define('CASE [value] WHEN test THEN result ... [ELSE result] END', 'The result of the first test that holds.', {
    arity: [2, MANY],
    bind: bindCase,
    display: displayCase,
  }),
  if: define('if(condition, a, b)', '`a` where the condition is true, and otherwise `b`.', {
    arity: [3, 3],
    bind: bindCase,
    display: (args) => `(IF(${args.join(', ')}))`,
  }),
  coalesce: define('coalesce(value, ...)', 'The first value that is not NULL.', {
    arity: [1, MANY],
    bind: bindCoalesce,
  }),
  nvl: define('nvl(value, fallback)', 'The value, or the fallback in place of NULL.', {
    arity: [2, 2],
    bind: bindCoalesce,
  }),
  ifnull: define('ifnull(value, fallback)', 'The same as `nvl`.', { arity: [2, 2], bind: bindCoalesce }),
  nullif: define('nullif(a, b)', 'NULL where the two are equal, and otherwise `a`.', {
    arity: [2, 2],
    bind: (invocation) =>
      bindCase({ ...invocation, args: [compare('=', invocation), constant(VOID, null), invocation.args[0]] }),
  }),
  nvl2: define('nvl2(value, a, b)', '`a` where the value is not NULL, and otherwise `b`.', {
    arity: [3, 3],
    bind(invocation) {
      const [value, ...results] = invocation.args;
      return bindCase({
        ...invocation,
        args: [LOGIC.isnotnull.bind({ ...invocation, name: 'isnotnull', args: [value] }), ...results],
      });
    },
  }),
  nullifzero: define('nullifzero(x)', 'NULL in place of 0.', {
    arity: [1, 1],
    bind: (invocation) => CONDITIONALS.nullif.bind({ ...invocation, args: [invocation.args[0], ZERO] }),
  }),
  zeroifnull: define('zeroifnull(x)', '0 in place of NULL.', {
    arity: [1, 1],
    bind: (invocation) => bindCoalesce({ ...invocation, args: [invocation.args[0], ZERO] }),
  }),
  equal_null: define('equal_null(a, b)', 'The same as `a <=> b`.', { arity: [2, 2], bind: COMPARISONS['<=>'].bind }),
  greatest: define('greatest(value, ...)', 'The greatest of the values that are not NULL.', extreme(1)),
  least: define('least(value, ...)', 'The least of the values that are not NULL.', extreme(-1)),
};

function bindCase(invocation: Invocation): Bound {
  const given = invocation.args.length % 2 === 0 ? [...invocation.args, constant(VOID, null)] : invocation.args;
  const isResult = (_: Bound, i: number) => i % 2 === 1 || i === given.length - 1;
  const { type, args: results } = unified(invocation, given.filter(isResult));
  const args = given.map((arg, i) => (isResult(arg, i) ? results[i >> 1] : booleanArgument(invocation, i)));
  const open = args.findIndex((arg, i) => !isResult(arg, i) && (arg.kind !== 'constant' || arg.value === true));
  const settled = open < 0 ? args[args.length - 1] : args[open].kind === 'constant' ? args[open + 1] : undefined;
  if (settled?.kind === 'constant' && args.every((arg) => arg.kind === 'constant'))
    return constant(type, settled.value);
  return { kind: 'case', id: 'case', type, args };
}

function displayCase(args: readonly string[]): string {
  const words = args.map((arg, i) => `${i % 2 === 1 ? 'THEN' : i === args.length - 1 ? 'ELSE' : 'WHEN'} ${arg}`);
  return `CASE ${words.join(' ')} END`;
}

function bindCoalesce(invocation: Invocation): Bound {
  const { type, args } = unified(invocation, invocation.args);
  const kernel: Kernel = (vectors, length) => {
    if (vectors[0].validity === null) return vectors[0];
    const choices = new Int32Array(length);
    for (let row = 0; row < length; row++) {
      while (choices[row] < vectors.length - 1 && !isValid(vectors[choices[row]].validity, row)) choices[row]++;
    }
    return interleave(type, choices, vectors.length, (choice, rows) => take(vectors[choice], rows));
  };
  return lazyCall('coalesce', type, args, kernel, ({ validity, length }) =>
    rowRange(0, validity ? length : 0).filter((row) => !isValid(validity, row)),
  );
}

/** A CASE over one value, in which NULL equals NULL. */
export function bindDecode(invocation: Invocation): Bound {
  const [value, ...rest] = invocation.args;
  const isSearch = (i: number) => i % 2 === 0 && i < rest.length - 1;
  const args = rest.map((arg, i) =>
    isSearch(i) ? COMPARISONS['<=>'].bind({ ...invocation, args: [value, arg] }) : arg,
  );
  return bindCase({ ...invocation, args });
}
