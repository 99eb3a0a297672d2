/**
 * Sliding windows without a copy of each row for each of its windows. Rows are aggregated by pane, the longest stretch
 * of time that no window's edge cuts, and only the panes' partial states are repeated.
 */
import type { Batch } from '../../columns/batch.ts';
import { type Bound, columnsOf, rewrite, sameExpression } from '../expression.ts';
import { panesOf, windowEnd } from '../functions/dates/windows.ts';
import { generateRows } from '../operators/generate.ts';
import { columnsIn, type PlanOf } from '../plan.ts';
import type { Flow } from './flow.ts';
import { aggregatePartially, combinePartials, type Grouping, type Piece } from './partial-aggregation.ts';
import { dependsOnOrder } from './partials.ts';

export interface Panes {
  /** The aggregation with the pane's start for its key number `key`, and the input that it reads. */
  readonly plan: PlanOf<'aggregate'>;
  readonly input: Flow;
  readonly key: number;
  /** The windows of a pane, over the columns of the keys. */
  readonly windows: Bound;
}

/** `undefined` unless the input comes straight from sliding windows, whose end is a key, and which nothing else reads. */
export function byPanes(plan: PlanOf<'aggregate'>, input: Flow): Panes | undefined {
  const below = input.plan;
  if (below.kind !== 'generate' || plan.aggregates.some(dependsOnOrder)) return undefined;
  const panes = panesOf(below.list);
  if (!panes) return undefined;
  const window = below.carried.length;
  const end = windowEnd(columnsIn(below.schema)[window]);
  const key = plan.keys.findIndex((each) => sameExpression(each, end));
  if (key < 0 || columnsOf([...plan.keys.toSpliced(key, 1), ...plan.aggregates]).includes(window)) return undefined;
  const lowered = (expression: Bound) =>
    rewrite(expression, (part) =>
      part.kind === 'column' && part.index >= 0 ? { ...part, index: below.carried[part.index] } : undefined,
    );
  const keys = plan.keys.map((each, i) => (i === key ? panes.start : lowered(each)));
  const aggregates = plan.aggregates.map((each) => ({ ...each, args: each.args.map(lowered) }));
  const windows = panes.windowsOf({ kind: 'column', type: panes.start.type, index: key });
  return { plan: { ...plan, keys, aggregates }, input: { ...input, plan: below.input }, key, windows };
}

/** As `aggregatePartially` would with a row for each window. */
export function aggregateByPanes(
  { key, windows }: Panes,
  grouping: Grouping,
  input: AsyncIterable<Batch>,
  now: number,
) {
  async function* repeated(pieces: AsyncIterable<Piece>): AsyncGenerator<Batch> {
    for await (const { length, keys, states } of pieces) {
      const columns = [...keys, ...states];
      const how = { list: windows, carried: [...columns.keys()], outer: false, numbered: false, spread: true };
      for await (const batch of generateRows(how, [{ length, columns }], now)) {
        const ends = batch.columns[columns.length + 1];
        yield { ...batch, columns: batch.columns.slice(0, columns.length).with(key, ends) };
      }
    }
  }
  return combinePartials(grouping, repeated(aggregatePartially(grouping, input, now)), now);
}
