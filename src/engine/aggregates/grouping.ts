/** GROUPING and GROUPING_ID. They stand where aggregates may, and the planner replaces them. */
import { BIGINT, type DataType, TINYINT } from '../../columns/types.ts';
import { HeadraceError } from '../../errors.ts';
import type { Name } from '../../sql/ast.ts';
import type { Aggregate } from '../expression.ts';
import { define, type Family, type Invocation, MANY } from '../functions/function.ts';
import { aggregate } from './accumulator.ts';

const marker = (type: DataType) => (invocation: Invocation) => {
  if (invocation.window || invocation.distinct) throw withoutSets(invocation);
  return aggregate(invocation, type, invocation.args, () => {
    throw withoutSets(invocation);
  });
};

export const GROUPING: Family = {
  grouping: define(
    'grouping(key)',
    'With ROLLUP, CUBE or GROUPING SETS: 1 if the row is a total over this key, else 0.',
    {
      arity: [1, 1],
      bind: marker(TINYINT),
    },
  ),
  grouping_id: define(
    'grouping_id([key, ...])',
    'The `grouping` of every key as the bits of one number, the first key highest.',
    {
      arity: [0, MANY],
      bind: marker(BIGINT),
    },
  ),
};

export function isGrouping({ name }: Aggregate): boolean {
  return Object.hasOwn(GROUPING, name.name);
}

export function withoutSets({ name, at }: Name): HeadraceError {
  const message = `${name.toUpperCase()} tells the totals of ROLLUP, CUBE or GROUPING SETS apart. Use it plainly, with one of those.`;
  return new HeadraceError('INVALID_ARGUMENT', message, at);
}
