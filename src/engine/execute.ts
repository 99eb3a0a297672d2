/** Runs a plan: each operator pulls batches from the one below it. */

import { type Batch, batchOf, type RowFilter, type ScanRequest, takeRows } from '../columns/batch.ts';
import { isRetraction } from '../columns/row-kinds.ts';
import { rowRange } from '../columns/take.ts';
import { UTC } from '../columns/text/zone.ts';
import { valueAt } from '../columns/values.ts';
import { HeadraceError } from '../errors.ts';
import type { Name } from '../sql/ast.ts';
import { mayBe } from './bounds.ts';
import { cast } from './cast/cast.ts';
import { compile, compileCondition } from './compile.ts';
import { type Bound, columnsOf, narrowed } from './expression.ts';
import { aggregateRows, distinctRows } from './operators/aggregate.ts';
import { Caches, type Spill } from './operators/cache.ts';
import { firstRows } from './operators/distinct-on.ts';
import { expandRows } from './operators/expand.ts';
import { generateRows } from './operators/generate.ts';
import { joinRows } from './operators/join.ts';
import { overRows } from './operators/over.ts';
import { projectRows } from './operators/project.ts';
import { rangeRows } from './operators/range.ts';
import { sessionRows } from './operators/sessions.ts';
import { sortRows } from './operators/sort.ts';
import { optimize } from './optimize.ts';
import { type Plan, type PlanOf, statefulOperator } from './plan.ts';
import { inZone } from './session-zone.ts';
import type { StreamContext } from './streaming/context.ts';
import { withAnswers } from './subqueries.ts';

export interface ExecutionContext {
  /** `table` is as the query wrote it. */
  scan(table: string, request: ScanRequest, reference: Name): AsyncIterable<Batch>;
  /** Awaited now and then during work that may go on long without a scan. It throws to end the query. */
  tick?(): unknown;
  /** What `current_timestamp` gives, in milliseconds since 1970. */
  readonly now: number;
  /** Only in a batch of a stream. */
  readonly stream?: StreamContext;
  /** For the CACHE hint. `execute` adds `caches`. */
  readonly spill?: Spill;
  readonly caches?: Caches;
}

const ONE_ROW: Batch = { length: 1, columns: [] };

/** Yields no empty batch. A row keeps its kind through filters, projections and limits. Leaving the loop ends the scans. */
export function execute(plan: Plan, context: ExecutionContext): AsyncIterable<Batch> {
  if (context.caches) return run(optimize(plan), context);
  const caches = new Caches(context.spill);
  return caches.closedAfter(run(optimize(plan), { ...context, caches }));
}

async function* run(operator: Plan, context: ExecutionContext): AsyncGenerator<Batch> {
  const { now } = context;
  const plan = await withAnswers(operator, (subquery) => execute(subquery, context));
  switch (plan.kind) {
    case 'scan': {
      const request = { columns: plan.columns, filter: plan.filter && rowFilter(plan.filter, now) };
      for await (const batch of context.scan(plan.table, request, plan.reference)) if (batch.length > 0) yield batch;
      return;
    }
    case 'values':
      return yield inZone(plan.zone ?? UTC, () => valuesBatch(plan, now));
    case 'range':
      return yield* rangeRows(plan, () => context.tick?.());
    case 'filter': {
      const select = compileCondition(plan.condition, now);
      for await (const batch of run(plan.input, context)) {
        const rows = select(batch);
        if (rows.length > 0) yield rows.length === batch.length ? batch : takeRows(batch, rows);
      }
      return;
    }
    case 'project':
      return yield* projectRows(plan, run(plan.input, context), now);
    case 'join':
      return yield* joinRows(plan, run(plan.left, context), run(plan.right, context), now, () => context.tick?.());
    case 'union':
      yield* run(plan.left, context);
      return yield* run(plan.right, context);
    case 'generate':
      for await (const batch of generateRows(plan, run(plan.input, context), now)) {
        await context.tick?.();
        yield batch;
      }
      return;
    case 'cache': {
      const compute = () => run(plan.input, context);
      return yield* context.caches?.read(plan, compute) ?? compute();
    }
    case 'watermark':
      return yield* run(plan.input, context);
    case 'streaming':
      return yield* plan.run(
        plan.inputs.map((input) => run(input, context)),
        context,
      );
    case 'expand':
      return yield* expandRows(plan, run(plan.input, context), now, () => context.tick?.());
    case 'over':
      return yield* overRows(plan, insertsFor(plan, context), now, () => context.tick?.());
    case 'aggregate':
      return yield* aggregateRows(plan, insertsFor(plan, context), now);
    case 'sessions':
      return yield* sessionRows(plan, insertsFor(plan, context), now);
    case 'distinct':
      return yield* distinctRows(insertsFor(plan, context));
    case 'distinctOn':
      return yield* firstRows(plan, insertsFor(plan, context));
    case 'sort':
      return yield* sortRows(plan, insertsFor(plan, context));
    case 'limit':
      return yield* limitRows(plan, run(plan.input, context));
  }
}

/** The input of an operator that would count a retraction as one more row. */
async function* insertsFor(
  plan: PlanOf<'aggregate' | 'sessions' | 'distinct' | 'distinctOn' | 'sort' | 'over'>,
  context: ExecutionContext,
) {
  for await (const batch of run(plan.input, context)) {
    if (batch.kinds?.some(isRetraction)) {
      const message = `${statefulOperator(plan)} over updates and deletes is not supported yet.`;
      throw new HeadraceError('UNSUPPORTED', `${message} Stream them into a table with a primary key, and query that.`);
    }
    yield { length: batch.length, columns: batch.columns };
  }
}

export function rowFilter(condition: Bound, now: number): RowFilter {
  const columns = columnsOf([condition]);
  const own = narrowed(condition, columns);
  return { columns, select: compileCondition(own, now), mayPass: mayBe(own, true, now) };
}

function valuesBatch({ rows, schema, conflict }: PlanOf<'values'>, now: number): Batch {
  if (conflict) throw conflict;
  const evaluate = (cell: Bound) => (cell.kind === 'constant' ? cell.value : valueAt(compile(cell, now)(ONE_ROW), 0));
  return batchOf(
    schema,
    rows.map(({ cells }) => cells.map((cell, column) => evaluate(cast(cell, schema[column].type)))),
  );
}

async function* limitRows({ offset, count }: PlanOf<'limit'>, input: AsyncIterable<Batch>): AsyncGenerator<Batch> {
  if (count === 0) return;
  let seen = 0;
  for await (const batch of input) {
    const [start, end] = [Math.max(offset - seen, 0), Math.min(offset + count - seen, batch.length)];
    if (start < end) yield end - start === batch.length ? batch : takeRows(batch, rowRange(start, end));
    seen += batch.length;
    if (seen >= offset + count) return;
  }
}
