/** Plans DISTINCT ON: the rows are put in order, if there is one, and the first with each key is kept. */
import { type Bound, sameExpression } from '../expression.ts';
import { columnsIn, type Plan, project } from '../plan.ts';

/** `ordered` gives these columns of `source`, in the query's order. What is not selected rides along until it has served. */
export function planDistinctOn(
  source: Plan,
  selected: readonly Bound[],
  names: readonly string[],
  on: readonly Bound[],
  withinWatermark: boolean,
  ordered: (columns: readonly Bound[], names: readonly string[]) => Plan,
): Plan {
  const carried = [...selected];
  const carry = (bound: Bound) => {
    const column = carried.findIndex((each) => sameExpression(each, bound));
    return column < 0 ? carried.push(bound) - 1 : column;
  };
  const keys = on.map(carry);
  // Which column is event time is not known until the stream is planned.
  if (withinWatermark)
    for (const column of columnsIn(source.schema)) if (column.type.kind === 'timestamp') carry(column);
  const input = ordered(
    carried,
    carried.map((_, i) => names[i] ?? ''),
  );
  const plan: Plan = { kind: 'distinctOn', input, keys, withinWatermark, schema: input.schema };
  return project(plan, columnsIn(plan.schema).slice(0, names.length), names);
}
