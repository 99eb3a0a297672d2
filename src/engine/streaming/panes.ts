/**
 * Sliding windows without a copy of each row for each of its windows. Rows are aggregated by pane, the longest stretch
 * of time that no window's edge cuts, and only the panes' partial states are repeated.
 */
import type { Batch } from '../../columns/batch.ts';
import { concat } from '../../columns/concat.ts';
import { take } from '../../columns/take.ts';
import { INT } from '../../columns/types.ts';
import type { Int32Vector, Int64Vector, ListVector, StructVector, Vector } from '../../columns/vector.ts';
import { compile } from '../compile.ts';
import { type Bound, columnsOf, rewrite, sameExpression } from '../expression.ts';
import { panesOf, windowEnd } from '../functions/dates/windows.ts';
import { KeyTable } from '../kernels/key-table.ts';
import { compareWords } from '../kernels/order.ts';
import { integers } from '../kernels/rows.ts';
import { microsOf, timelinesOf } from '../kernels/timelines.ts';
import { columnsIn, type PlanOf } from '../plan.ts';
import type { Flow } from './flow.ts';
import { aggregatePartially, BUDGET_BYTES, type Grouping, groupsPerPiece, type Piece } from './partial-aggregation.ts';
import { dependsOnOrder, Partials } from './partials.ts';

export interface Panes {
  /** The aggregation with the pane's start for its key number `key`, and the input that it reads. */
  readonly plan: PlanOf<'aggregate'>;
  readonly input: Flow;
  readonly key: number;
  /** The windows of a pane, over the columns of the keys. */
  readonly windows: Bound;
  /** The most windows that a pane has. */
  readonly overlaps: number;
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
  return {
    plan: { ...plan, keys, aggregates },
    input: { ...input, plan: below.input },
    key,
    windows,
    overlaps: panes.overlaps,
  };
}

/** As `aggregatePartially` would with a row for each window. */
export async function* aggregateByPanes(panes: Panes, grouping: Grouping, input: AsyncIterable<Batch>, now: number) {
  for await (const piece of aggregatePartially(grouping, input, now, Number.POSITIVE_INFINITY)) {
    yield* windowsOfPanes(piece, panes, grouping, now);
  }
}

function* windowsOfPanes(panes: Piece, { key, windows, overlaps }: Panes, grouping: Grouping, now: number) {
  const { ids: owners, newRows } = new KeyTable().add(panes.keys.toSpliced(key, 1), panes.length);
  const starts = panes.keys[key] as Int64Vector;
  const order = timelinesOf(owners, newRows.length, microsOf(starts, starts, panes.length)).rows;
  const isWithinKey = (place: number) => place < order.length && owners[order[place]] === owners[order[place - 1]];
  const windowsAt = compile(windows, now);
  let held = new HeldWindows(grouping, now);
  const most = groupsPerPiece(held.partials) / 2;
  const step = Math.ceil(most / overlaps);
  for (let first = 0, end = 0; first < order.length; first = end) {
    // A step ends with a key, unless that has a great many panes.
    end = Math.min(first + step, order.length);
    while (end < first + 2 * step && isWithinKey(end)) end++;
    const rows = order.subarray(first, end);
    const lists = windowsAt({ length: rows.length, columns: panes.keys.with(key, take(starts, rows)) });
    held.add(rows, owners, lists as ListVector, panes.states);
    if (end < order.length && held.count < most && held.partials.bytes < BUDGET_BYTES) continue;
    if (held.count > 0) yield held.piece(panes.keys, key, panes.recurs || isWithinKey(end));
    held = new HeldWindows(grouping, now);
  }
}

/**
 * Takes panes by key and then by time. A pane's windows are the latest that its key has so far, and some new ones. So
 * they are numbered without a hash table, which would be the larger part of the work.
 */
class HeldWindows {
  count = 0;
  readonly partials: Partials;
  /** For each window a pane that has its key, and its end. */
  private readonly rows: Vector[] = [];
  private readonly ends: Vector[] = [];
  /** The key of the last window, and the words of its end. */
  private readonly latest = Int32Array.of(-1, 0, 0);

  constructor({ aggregates, retracts }: Grouping, now: number) {
    this.partials = new Partials(aggregates, now, retracts);
  }

  /** `lists` has the windows of each of `rows`, the latest first. */
  add(rows: Int32Array, owners: Int32Array, { offsets, items }: ListVector, states: readonly Vector[]): void {
    const ends = (items as StructVector).fields[1] as Int64Vector;
    const [panes, ids, firsts] = [0, 1, 2].map(() => new Int32Array(offsets[rows.length]));
    const added = numberWindows(rows, owners, offsets, ends.values, this.latest, this.count, { panes, ids, firsts });
    this.count += added;
    this.rows.push(take(integers(panes), firsts.subarray(0, added)));
    this.ends.push(take(ends, firsts.subarray(0, added)));
    const repeated = states.map((state) => take(state, panes));
    this.partials.merge(repeated, ids, this.count);
  }

  piece(ofPanes: readonly Vector[], key: number, recurs: boolean): Piece {
    const { values: rows } = concat(INT, this.rows) as Int32Vector;
    const keys = ofPanes.map((column, i) => (i === key ? concat(column.type, this.ends) : take(column, rows)));
    return { length: this.count, keys, states: this.partials.export(this.count), recurs };
  }
}

/** Fills in each item's pane and window, and each new window's first item. Gives how many are new. */
function numberWindows(
  rows: Int32Array,
  owners: Int32Array,
  offsets: Int32Array,
  ends: Int32Array,
  latest: Int32Array,
  before: number,
  { panes, ids, firsts }: Record<'panes' | 'ids' | 'firsts', Int32Array>,
): number {
  let added = 0;
  for (let i = 0; i < rows.length; i++) {
    const first = offsets[i];
    const end = offsets[i + 1];
    let known = owners[rows[i]] === latest[0] ? first : end;
    while (known < end && compareWords(ends, 2 * known, latest, 1, 2) > 0) known++;
    for (let item = known - 1; item >= first; item--) firsts[added++] = item;
    for (let item = first; item < end; item++) {
      panes[item] = rows[i];
      ids[item] = before + added - 1 - (item - first);
    }
    if (known === first) continue;
    latest[0] = owners[rows[i]];
    latest[1] = ends[2 * first];
    latest[2] = ends[2 * first + 1];
  }
  return added;
}
