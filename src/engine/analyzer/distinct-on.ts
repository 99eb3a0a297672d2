/** Plans DISTINCT ON: the rows are put in order, if there is one, and the first with each key is kept. */
import type { Bound } from '../expression.ts';
import { ExpressionIndex } from '../expression-index.ts';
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
  const carried = new ExpressionIndex(selected);
  const keys = on.map((key) => carried.add(key));
  // Which column is event time is not known until the stream is planned.
  if (withinWatermark)
    for (const column of columnsIn(source.schema)) if (column.type.kind === 'timestamp') carried.add(column);
  const input = ordered(
    carried.all,
    carried.all.map((_, i) => names[i] ?? ''),
  );
  const plan: Plan = { kind: 'distinctOn', input, keys, withinWatermark, schema: input.schema };
  return project(plan, columnsIn(plan.schema).slice(0, names.length), names);
}
