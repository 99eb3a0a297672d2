/** Subqueries in expressions that name no outer column. Each runs once, before the operator that uses it. */
import type { Batch } from '../columns/batch.ts';
import { repeat, rowRange, take } from '../columns/take.ts';
import { BOOLEAN, type DataType, typeName } from '../columns/types.ts';
import { nullCount } from '../columns/validity.ts';
import { byteSize, nulls } from '../columns/vector.ts';
import { HeadraceError, type Position } from '../errors.ts';
import type { PlannedSubquery } from './analyzer/scope.ts';
import { cast } from './cast/cast.ts';
import { sameShape, widerType } from './coercion.ts';
import { argumentsOf, type Bound, type Kernel, rewrite, type Subquery } from './expression.ts';
import { membership } from './functions/comparisons.ts';
import { requireOrderable } from './functions/function.ts';
import { KeyTable } from './kernels/key-table.ts';
import { booleans } from './kernels/rows.ts';
import { checkMemory } from './memory.ts';
import { columnsIn, mapExpressions, type Plan, project } from './plan.ts';

export function scalarSubquery({ plan, id }: PlannedSubquery, at: Position): Bound {
  const { type } = onlyColumn(plan, at);
  return pending(type, [], id, plan, async (batches) => {
    let value = nulls(type, 1);
    let rows = 0;
    for await (const { length, columns } of batches) {
      rows += length;
      if (rows > 1) throw severalRows(at);
      value = take(columns[0], rowRange(0, 1));
    }
    return (_, length) => {
      checkMemory(byteSize(value) * length, "A subquery's value repeated for every row", 'Use a shorter one.');
      return repeat(value, length);
    };
  });
}

export function severalRows(at: Position): HeadraceError {
  const message = 'This subquery stands for one value, but gives several rows. Aggregate them, or add LIMIT 1.';
  return new HeadraceError('INVALID_ARGUMENT', message, at);
}

export function existsSubquery({ plan, id }: PlannedSubquery): Bound {
  return pending(BOOLEAN, [], id, project(plan, [], []), async (batches) => {
    let found = 0;
    for await (const _ of batches) {
      found = 1;
      break;
    }
    return (_, length) => booleans(new Uint8Array(length).fill(found), null);
  });
}

/** Unlike `=`, IN compares a number or a date with a string as text. */
export const typeForIn = (value: DataType, item: DataType) => sameShape(value, item) ?? widerType(value, item);

export function inSubquery(value: Bound, { plan, id }: PlannedSubquery, at: Position): Bound {
  const item = onlyColumn(plan, at);
  const type = typeForIn(value.type, item.type);
  if (!type) {
    const message = `IN cannot compare ${typeName(value.type)} with the subquery's ${typeName(item.type)}. Add a CAST.`;
    throw new HeadraceError('TYPE_MISMATCH', message, at);
  }
  requireOrderable(type, 'IN', at);
  return pending(BOOLEAN, [cast(value, type)], id, project(plan, [cast(item, type)], ['']), async (batches) => {
    const table = new KeyTable();
    let hasNull = false;
    for await (const { length, columns } of batches) {
      table.add(columns, length);
      hasNull ||= nullCount(columns[0].validity, length) > 0;
      checkMemory(table.bytes, 'The subquery of IN', 'Make it give fewer values.');
    }
    return membership(table, hasNull);
  });
}

/** Those among the operator's own expressions, by the ids of their calls. */
function subqueriesIn(plan: Plan): Map<string, Subquery> {
  const found = new Map<string, Subquery>();
  const collect = (part: Bound): Bound => {
    if (part.kind === 'call' && part.subquery) found.set(part.id, part.subquery);
    for (const arg of argumentsOf(part)) collect(arg);
    return part;
  };
  mapExpressions(plan, collect);
  return found;
}

export function subqueriesOf(plan: Plan): Plan[] {
  return [...subqueriesIn(plan).values()].map((subquery) => subquery.plan);
}

/** The operator with the answers to its own subqueries in their places. */
export async function withAnswers(plan: Plan, run: (plan: Plan) => AsyncIterable<Batch>): Promise<Plan> {
  const found = subqueriesIn(plan);
  if (found.size === 0) return plan;
  const kernels = new Map<string, Kernel>();
  for (const [id, subquery] of found) kernels.set(id, await subquery.answer(run(subquery.plan)));
  const answered = (expression: Bound): Bound =>
    rewrite(expression, (part) => {
      const kernel = part.kind === 'call' && kernels.get(part.id);
      return kernel ? { ...part, kernel, args: part.args.map(answered), subquery: undefined } : undefined;
    });
  return mapExpressions(plan, answered);
}

function pending(type: DataType, args: Bound[], id: string, plan: Plan, answer: Subquery['answer']): Bound {
  const kernel = () => {
    throw new Error(`The ${id} has not been run.`);
  };
  return { kind: 'call', id, type, args, kernel, subquery: { plan, answer } };
}

export function onlyColumn({ schema }: Plan, at: Position): Bound {
  if (schema.length === 1) return columnsIn(schema)[0];
  throw new HeadraceError('INVALID_ARGUMENT', `This subquery gives ${schema.length} columns. Select one.`, at);
}
