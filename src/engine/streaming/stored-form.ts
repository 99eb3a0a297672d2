/** An aggregation as it is stored, in fewer bytes than it is written: a window by its end, and the count of rows once. */
import { BIGINT } from '../../columns/types.ts';
import { aggregate } from '../aggregates/accumulator.ts';
import { counter } from '../aggregates/counts.ts';
import type { Aggregate } from '../expression.ts';
import { windowEnd, windowEnding } from '../functions/dates/windows.ts';
import { columnsIn, type Plan, type PlanOf, project } from '../plan.ts';
import type { Trait } from './flow.ts';

const invocation = { name: 'count', args: [], argNames: [], distinct: false, at: { line: 1, column: 1 } };

/** Every group keeps it first: it tells how many rows were late, and when the last has been deleted. */
export const COUNT_ROWS = aggregate(invocation, BIGINT, [], () => counter(false));

export interface StoredForm {
  /** Without the count of rows among its aggregates. Its schema has that after the keys, if `showsCount`. */
  readonly plan: PlanOf<'aggregate'>;
  readonly showsCount: boolean;
  /** The columns of the aggregation as written, from those of `plan`. */
  restore(input: Plan): Plan;
}

const countsRows = ({ id, args }: Aggregate) => id === COUNT_ROWS.id && args.length === 0;

/** `traits` are those of the keys. */
export function storedForm(written: PlanOf<'aggregate'>, traits: readonly Trait[]): StoredForm {
  const keys = written.keys.map((key, i) => (traits[i].windowMicros ? windowEnd(key) : key));
  const count = written.aggregates.find(countsRows);
  const aggregates = written.aggregates.filter((each) => each !== count);
  const given = [...keys, ...(count ? [count] : []), ...aggregates];
  const schema = given.map(({ type }) => ({ name: '', type }));
  const columns = columnsIn(schema);
  const restored = [
    ...traits.map(({ windowMicros }, i) => (windowMicros ? windowEnding(columns[i], windowMicros) : columns[i])),
    ...written.aggregates.map((each) => columns[given.indexOf(each)]),
  ];
  const names = written.schema.map(({ name }) => name);
  return {
    plan: { ...written, keys, aggregates, schema },
    showsCount: count !== undefined,
    restore: (input) => project(input, restored, names),
  };
}
