/** CASE, and the functions that choose among their arguments. */
import { take } from '../../columns/take.ts';
import { VOID } from '../../columns/types.ts';
import { isValid } from '../../columns/validity.ts';
import { type Bound, call, constant } from '../expression.ts';
import { interleave } from '../kernels/rows.ts';
import { compare } from './comparisons.ts';
import { booleanArgument, define, type Family, type Invocation, MANY, unified } from './function.ts';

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
  return call('coalesce', type, args, (vectors, length) => {
    if (vectors[0].validity === null) return vectors[0];
    const choices = new Int32Array(length);
    for (let row = 0; row < length; row++) {
      while (choices[row] < vectors.length - 1 && !isValid(vectors[choices[row]].validity, row)) choices[row]++;
    }
    return interleave(type, choices, vectors.length, (choice, rows) => take(vectors[choice], rows));
  });
}
