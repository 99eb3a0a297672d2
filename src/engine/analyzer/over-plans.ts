/** Plans the calls that have OVER, as operators that each sort the rows once. */
import { INT } from '../../columns/types.ts';
import type { Vector } from '../../columns/vector.ts';
import { HeadraceError } from '../../errors.ts';
import { argumentsOf, type Bound, rewrite, sameExpression } from '../expression.ts';
import { ExpressionIndex } from '../expression-index.ts';
import { integers } from '../kernels/rows.ts';
import {
  isWindowCall,
  refuseWindows,
  type SortedRows,
  type Window,
  type WindowCall,
  windowCall,
  windowCallsIn,
} from '../over/window.ts';
import { inputsOf, type Plan } from '../plan.ts';

/** Each is an operator that holds all the rows, above those before it. */
const MOST_SORTS = 200;

/** Adds a column for each call with OVER, and restates `expressions` over those. Calls that sort alike share a node. */
export function planWindows(
  source: Plan,
  expressions: readonly Bound[],
): { plan: Plan; restate(expression: Bound): Bound } {
  const planned = new ExpressionIndex<WindowCall>();
  const restate = (expression: Bound): Bound =>
    rewrite(expression, (part) => {
      const index = isWindowCall(part) ? planned.indexOf(part) : -1;
      return index < 0 ? undefined : { kind: 'column', type: part.type, index: source.schema.length + index };
    });
  let plan = source;
  for (const group of groupsOf(expressions.flatMap(windowCallsIn), source)) {
    for (const arg of group.flatMap(argumentsOf)) refuseWindows(arg, 'another window function');
    plan = withWindows(plan, group);
    for (const call of group) planned.add(call);
  }
  return { plan, restate };
}

function withWindows(input: Plan, calls: readonly Bound[], operator?: string): Plan {
  return {
    kind: 'over',
    input,
    calls,
    operator,
    schema: [...input.schema, ...calls.map(({ type }) => ({ name: '', type }))],
  };
}

function groupsOf(calls: readonly WindowCall[], source: Plan): WindowCall[][] {
  const distinct = new ExpressionIndex<WindowCall>();
  for (const call of calls) distinct.add(call);
  const room = calls.length === 0 ? 0 : MOST_SORTS - sortsIn(source);
  const groups: WindowCall[][] = [];
  for (const call of distinct.all) {
    const group = groups.find(([first]) => sortAlike(first, call));
    if (group) group.push(call);
    else if (groups.push([call]) > room) {
      const message = `The query's windows sort its rows in more than ${MOST_SORTS} ways. Let more of them share PARTITION BY and ORDER BY.`;
      throw new HeadraceError('LIMIT_EXCEEDED', message, call.over.at);
    }
  }
  return groups;
}

/** On the way from a table to the plan's rows that has the most. */
function sortsIn(plan: Plan): number {
  return Math.max(0, ...inputsOf(plan).map(sortsIn)) + Number(plan.kind === 'over');
}

function sortAlike(a: WindowCall, b: WindowCall): boolean {
  const { partitionKeys, order } = a.over;
  if (partitionKeys !== b.over.partitionKeys || JSON.stringify(order) !== JSON.stringify(b.over.order)) return false;
  return a.args.slice(0, partitionKeys + order.length).every((key, i) => sameExpression(key, b.args[i]));
}

/** Adds a column that numbers the rows of each partition, from 1. */
export function numbered(
  input: Plan,
  partition: readonly Bound[],
  by: readonly (Window['order'][number] & { key: Bound })[],
  operator: string,
): Plan {
  const order = by.map(({ descending, nullsFirst }) => ({ descending, nullsFirst }));
  const keys = [...partition, ...by.map(({ key }) => key)];
  const edge = { kind: 'unbounded' } as const;
  const window = {
    keys,
    partitionKeys: partition.length,
    order,
    start: edge,
    end: edge,
    framed: false,
    ignoresNulls: false,
  };
  return withWindows(
    input,
    [windowCall({ name: 'row_number', at: { line: 1, column: 1 }, window }, INT, [], rowNumbers)],
    operator,
  );
}

function rowNumbers({ partitions }: SortedRows): Vector {
  return integers(partitions.starts.map((start, row) => row - start + 1));
}
