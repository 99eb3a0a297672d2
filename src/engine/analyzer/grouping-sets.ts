/** Plans ROLLUP, CUBE and GROUPING SETS as an ordinary aggregation, whose last key is the number of the row's set. */
import { take } from '../../columns/take.ts';
import { INT } from '../../columns/types.ts';
import { valueAt, vectorOf } from '../../columns/values.ts';
import type { Int32Vector } from '../../columns/vector.ts';
import { HeadraceError } from '../../errors.ts';
import { isGrouping } from '../aggregates/grouping.ts';
import { type Aggregate, type Bound, call, constant, rewrite, sameExpression } from '../expression.ts';
import { columnsIn, type Plan } from '../plan.ts';

const MOST_KEYS = 63;

export interface Grouping {
  readonly input: Plan;
  /** What the aggregation groups by. */
  readonly keys: readonly Bound[];
  /** What stands for each of those in the query's expressions. */
  readonly written: readonly Bound[];
  /** Replaces GROUPING and GROUPING_ID. */
  resolve(expression: Bound): Bound;
}

/** A constant that is a key is NULL in the totals, so what is computed from it must not be folded. */
export function asKey(key: Bound): Bound {
  return key.kind === 'constant'
    ? { kind: 'call', id: 'key', type: key.type, args: [key], kernel: ([value]) => value }
    : key;
}

export function planGroupingSets(
  source: Plan,
  listed: readonly Bound[],
  given: readonly (readonly Bound[])[],
): Grouping {
  const keys: Bound[] = [];
  const indexOf = (key: Bound) => keys.findIndex((each) => sameExpression(asKey(each), asKey(key)));
  for (const key of listed) if (indexOf(key) < 0) keys.push(key);
  const sets = given.map((set) => set.map(indexOf));
  if (sets.some((set) => set.includes(-1))) {
    throw new HeadraceError('INVALID_ARGUMENT', 'GROUPING SETS has a key that GROUP BY does not list. Add it there.');
  }
  if (keys.length > MOST_KEYS) {
    throw new HeadraceError(
      'LIMIT_EXCEEDED',
      `ROLLUP, CUBE and GROUPING SETS take ${MOST_KEYS} keys at most. Use fewer.`,
    );
  }
  const schema = [...source.schema, ...[...keys, { type: INT }].map(({ type }) => ({ name: '', type }))];
  const made = columnsIn(schema).slice(source.schema.length);
  const number = made[keys.length];

  // As in Spark, `()` alone is no GROUP BY at all, and so has a row even for no input.
  const isWhole = keys.length === 0 && sets.length === 1;

  function bitsOf({ name, args, type }: Aggregate): Bound {
    const asked = args.length > 0 ? args.map(indexOf) : [...keys.keys()];
    const inOrder = name.name === 'grouping' || (asked.length === keys.length && asked.every((key, i) => key === i));
    if (asked.includes(-1) || !inOrder) {
      const wanted =
        name.name === 'grouping' ? 'one of the keys of GROUP BY' : 'all the keys of GROUP BY in order, or none';
      throw new HeadraceError('INVALID_ARGUMENT', `${name.name.toUpperCase()} takes ${wanted}.`, name.at);
    }
    const bits = sets.map((set) => asked.reduce((high, key) => 2n * high + BigInt(!set.includes(key)), 0n));
    if (isWhole) return constant(type, valueAt(vectorOf(type, bits), 0));
    const bySet = vectorOf(type, bits);
    return call(`grouping ${asked}`, type, [number], ([set], length) =>
      take(bySet, (set as Int32Vector).values.subarray(0, length)),
    );
  }
  const resolve = (expression: Bound) =>
    rewrite(expression, (part) => (part.kind === 'aggregate' && isGrouping(part) ? bitsOf(part) : undefined));
  if (isWhole) return { input: source, keys, written: keys, resolve };
  return {
    input: { kind: 'expand', input: source, keys, sets, schema },
    keys: made,
    written: [...keys.map(asKey), number],
    resolve,
  };
}
