/**
 * A change event may give only the key of its old row, or no old row. WHERE or a join then cannot tell whether that row
 * reached the sink. If they drop the event, its key is deleted from the sink all the same, or else the stream fails.
 */
import { type Batch, concatBatches, takeRows } from '../../columns/batch.ts';
import { DELETE, isRetraction, UPDATE_AFTER, UPDATE_BEFORE } from '../../columns/row-kinds.ts';
import { rowRange, take } from '../../columns/take.ts';
import { BINARY, INT } from '../../columns/types.ts';
import { type BytesVector, type Int32Vector, nulls } from '../../columns/vector.ts';
import { HeadraceError } from '../../errors.ts';
import type { ExecutionContext } from '../execute.ts';
import { type Bound, columnsOf, constant, shifted } from '../expression.ts';
import { integers } from '../kernels/rows.ts';
import { columnsIn, expressionsOf, namesIn, type Plan, type PlanOf, project } from '../plan.ts';
import type { Flow } from './flow.ts';
import { type Marking, rowWiseInputs, withMarks, withoutMarks } from './marked-rows.ts';
import { decodeRows, encodeRows } from './row-codec.ts';
import { markIn, TracedOperator } from './traced-operator.ts';
import { mayBeLeftOut, type OldRows } from './whole-retractions.ts';

/** A row's mark says what follows if it is dropped. */
const [NOTHING, DELETES_KEY, PARTIAL_OLD_ROW, NO_OLD_ROW] = [0, 1, 2, 3];

export interface Events extends Pick<Marking, 'reads' | 'carries'> {
  /** Present if the plan is a scan of change events. */
  oldRowsOf(plan: Plan): OldRows | undefined;
}

/** What the operators above do with the columns of a scan. */
interface Uses {
  /** Those that are the sink's key, if all of that comes straight from them. */
  readonly key?: readonly number[];
  /** Those, beside the key, that decide whether a row is dropped. */
  readonly tested: readonly number[];
  readonly others: readonly number[];
}

export function mayDrop(plan: Plan): boolean {
  if (plan.kind === 'join') return plan.type !== 'left' && plan.type !== 'right';
  return plan.kind === 'filter' || (plan.kind === 'generate' && !plan.outer) || (plan.kind === 'scan' && !!plan.filter);
}

/** `sinkKey` are columns of `plan`. The plan stays as it is unless change events may be dropped on their way through. */
export function withDoubtsMarked(plan: Plan, sinkKey: readonly number[], { reads, carries, oldRowsOf }: Events): Plan {
  const isAtRisk = (part: Plan, isDropped: boolean): boolean =>
    oldRowsOf(part)
      ? isDropped || mayDrop(part)
      : rowWiseInputs(part, reads).some((input) => isAtRisk(input, isDropped || mayDrop(part)));
  if (sinkKey.length === 0 || !isAtRisk(plan, false)) return plan;
  const mark = (base: Plan, above: readonly Plan[]): Plan => {
    const marked = project(base, [constant(BINARY, null), ...columnsIn(base.schema)], ['', ...namesIn(base.schema)]);
    const oldRows = oldRowsOf(base);
    if (!oldRows) return marked;
    const uses = usesOf(base, above, sinkKey, reads);
    return { kind: 'streaming', inputs: [marked], schema: marked.schema, run: ([rows]) => judged(rows, uses, oldRows) };
  };
  return withoutMarks(withMarks(plan, { reads, carries, lifts: () => true, mark }));
}

function usesOf(scan: Plan, above: readonly Plan[], sinkKey: readonly number[], reads: Events['reads']): Uses {
  let key: readonly number[] | undefined = sinkKey;
  let tested: number[] = [];
  for (const operator of above) {
    const offset = operator.kind === 'join' && !reads(operator.left) ? operator.left.schema.length : 0;
    const { length } = rowWiseInputs(operator, reads)[0].schema;
    const isOwn = (column: number) => column >= offset && column < offset + length;
    const given = madeBy(operator).map((made) => (columnsOf([made]).every(isOwn) ? shifted(made, -offset) : undefined));
    const parts: Bound[] = key?.map((column) => given[column]).filter(isStraight) ?? [];
    key = parts.length === key?.length ? parts.flatMap((part) => columnsOf([part])) : undefined;
    // What an outer join adds depends on its condition, and may be tested further up.
    const decides = mayDrop(operator) || tested.some((column) => !given[column]);
    const conditions = decides ? columnsOf(expressionsOf(operator)).filter(isOwn) : [];
    tested = [
      ...columnsOf(tested.flatMap((column) => given[column] ?? [])),
      ...conditions.map((each) => each - offset),
    ];
  }
  const beside = [...scan.schema.keys()].filter((column) => !key?.includes(column));
  const isTested = (column: number) => tested.includes(column);
  return { key, tested: beside.filter(isTested), others: beside.filter((column) => !isTested(column)) };
}

/** A sink casts nothing, so its key may have to be cast. A constant tells the sides of a UNION apart. */
function isStraight(part: Bound | undefined): part is Bound {
  if (part?.kind === 'call') return part.id === 'cast' && isStraight(part.args[0]);
  return part?.kind === 'column' || part?.kind === 'constant';
}

/** The operator's first columns, as expressions over its inputs. */
function madeBy(operator: Plan): readonly Bound[] {
  if (operator.kind === 'project') return operator.expressions;
  if (operator.kind === 'generate') return operator.carried.map((column) => columnsIn(operator.input.schema)[column]);
  return columnsIn(operator.schema);
}

/** The two rows of an event come in one batch. */
async function* judged(input: AsyncIterable<Batch>, { key, tested, others }: Uses, oldRows: OldRows) {
  for await (const batch of input) {
    const { length, columns, kinds } = batch;
    const marks = new Int32Array(length);
    for (let row = 0; kinds && row < length; row++) {
      const kind = kinds[row];
      if (kind === UPDATE_AFTER && kinds[row - 1] !== UPDATE_BEFORE) marks[row] = key ? DELETES_KEY : NO_OLD_ROW;
      if (oldRows === 'whole' || !isRetraction(kind)) continue;
      const isBlank = (column: number) => mayBeLeftOut(columns[column + 1], row, kind);
      if (!tested.some(isBlank)) continue;
      if (!key || key.some(isBlank)) marks[row] = PARTIAL_OLD_ROW;
      // A value in any other column shows that the row is whole. One in a tested column may be more of the source's key.
      else if (others.every(isBlank)) marks[row] = tested.every(isBlank) ? DELETES_KEY : PARTIAL_OLD_ROW;
    }
    yield { ...batch, columns: columns.with(0, encodeRows([integers(marks, null)], length)) };
  }
}

/** `output` is an operator that `mayDrop` rows of `input`, whose first column is the mark of `withDoubtsMarked`. */
export function withDroppedKeysDeleted(output: Flow, input: Flow): Flow {
  const { schema } = output.plan;
  const run: PlanOf<'streaming'>['run'] = ([rows], context) => deletingDropped(rows, output.plan, input.plan, context);
  return { ...output, plan: { kind: 'streaming', inputs: [input.plan], schema, run } };
}

async function* deletingDropped(rows: AsyncIterable<Batch>, plan: Plan, input: Plan, context: ExecutionContext) {
  const operator = new TracedOperator(plan, input, context);
  const mark = markIn(plan, input);
  try {
    for await (const batch of rows) {
      const [{ values: marks }] = decodeRows([INT], batch.columns[0] as BytesVector) as Int32Vector[];
      const hasPassed = new Uint8Array(batch.length);
      let settled = 0;
      const droppedBefore = (end: number) => {
        const dropped = rowRange(settled, end).filter((row) => marks[row] !== NOTHING && !hasPassed[row]);
        for (const row of dropped) checkDeletable(marks[row]);
        settled = end;
        return dropped;
      };
      for await (const { rows: passed, origins } of operator.run(batch)) {
        for (const origin of origins) hasPassed[origin] = 1;
        const marked = { ...passed, columns: passed.columns.with(mark, take(batch.columns[0], origins)) };
        const dropped = droppedBefore(origins[origins.length - 1]);
        if (dropped.length === 0) yield marked;
        else yield inOrder([marked, deletesOf(takeRows(batch, dropped), plan, mark)], [...origins, ...dropped]);
      }
      const dropped = droppedBefore(batch.length);
      if (dropped.length > 0) yield deletesOf(takeRows(batch, dropped), plan, mark);
    }
  } finally {
    await operator.close();
  }
}

function inOrder(parts: readonly Batch[], origins: readonly number[]): Batch {
  const order = rowRange(0, origins.length).sort((a, b) => origins[a] - origins[b] || a - b);
  return takeRows(concatBatches(parts), order);
}

/** Rows of the operator's input as rows of its own, with NULL for all that it would add. */
function deletesOf({ length, columns, kinds }: Batch, operator: Plan, mark: number): Batch {
  const carried = operator.kind === 'generate' ? operator.carried.map((column) => columns[column]) : columns;
  const all = operator.schema.map(({ type }, column) => carried[column - mark] ?? nulls(type, length));
  return { length, columns: all, kinds: kinds?.map((kind) => (isRetraction(kind) ? kind : DELETE)) };
}

function checkDeletable(mark: number): void {
  if (mark === DELETES_KEY) return;
  const event = mark === NO_OLD_ROW ? 'an update with no "before"' : 'a "before" that may hold only the key';
  const problem = `WHERE or a join drops ${event}, so its old row could stay in the sink.`;
  const key = "the sink's PRIMARY KEY of the source's key columns, selected as they are";
  const remedy =
    mark === NO_OLD_ROW
      ? `Have the database log whole rows, or make ${key}.`
      : `If the database logs whole rows, give the source 'wholeBefore'='true'. If not, make ${key}.`;
  throw new HeadraceError('UNSUPPORTED', `${problem} ${remedy}`);
}
